"""Files as people save them give the request that a clean one gives, or a message with the cause."""

import pytest

from tests.cli.commands import ONE_PERIOD, lotplan, refusal, request_of, text_file

pytestmark = pytest.mark.usefixtures("folder")

HEADER = "Product,Demand,Material cost,Setup cost"
CLEAN = f"{HEADER}\n007,1200,12.5,1700\nB,300,100,17\n"
PRODUCTS = [
    {"id": "007", "demand": [1200], "materialCost": 12.5, "setupCost": 1700},
    {"id": "B", "demand": [300], "materialCost": 100, "setupCost": 17},
]


def products(text, *flags, encoding="utf-8"):
    return request_of(text_file(text, encoding), *ONE_PERIOD, *flags)["problem"]["products"]


def remarks(text, *flags, encoding="utf-8"):
    return lotplan("solve", text_file(text, encoding), *ONE_PERIOD, *flags, "--print-request").stderr


SAME = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", ", "),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",\n") + ",,,,\n",
    "trailing separators on the data only": f"{HEADER}\n007,1200,12.5,1700,\nB,300,100,17,\n",
    "contract names": CLEAN.replace(HEADER, "id,demand,materialCost,setup_cost"),
    "capitals": CLEAN.replace(HEADER, "PRODUCT ,DEMAND,MATERIAL-COST,Set-up  Cost"),
    "korean": CLEAN.replace(HEADER, "품목코드,수요(개),재료비(원/개),준비 비용"),
    "japanese": CLEAN.replace(HEADER, "品番,需要（個）,材料費,段取り費用（円）"),
    "title": "Plan for March; draft,,,\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\nB", "\n,,,\n  \nB"),
    "totals": CLEAN + "Total,1500,112.5,1717\n",
    "totals without a label": CLEAN + ",1500,,\n",
    "subtotals": f"{HEADER}\n007,1200,12.5,1700\n소계,1200,,\nB,300,100,17\n소계,300,,\n합 계,1500,,\n",
    "totals of a group": CLEAN + "Biscuits total,1500,,\n",
    "totals of a pivot table": CLEAN + "総計,1500,112.5,1717\n",
    "more korean": CLEAN.replace(HEADER, "품번,판매계획,재료비 단가,교체비용"),
    "more japanese": CLEAN.replace(HEADER, "品目CD,出荷計画,材料単価,段取り替え費"),
    "title of several cells": "Plant:,Ansan,Date:,2026-12-01\n" + CLEAN,
    "footnote": CLEAN + "※ prices of March\n",
    "repeated headings": CLEAN.replace("\nB", f"\n{HEADER}\nB"),
    "row of units": CLEAN.replace("\n007", "\n,pcs,$,$\n007"),
    "decimal commas": "Product;Demand;Material cost;Setup cost\n007;1.200;12,5;1 700,00 €\nB;300;100;17\n",
    "thousands and currency": f'{HEADER}\n007,"1,200",₩12.5,"1,700원"\nB,300개,\\100,17\n',
    "full width": f"{HEADER}\n007,１，２００,１２．５,￥１７００\nB,3e2,100.0,+17\n",
    "excel's guard for zeros": CLEAN.replace("007", '="007"'),
    "names beside codes": "No.,Code,Name,Demand,재료비,준비비\n1,007,x,1200,12.5,1700\n2,B,y,300,100,17",
}


@pytest.mark.parametrize("form", SAME)
def test_same_as_a_clean_file(form):
    assert products(SAME[form]) == PRODUCTS


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((name, ["사과", "りんご"]) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        ("cp949", ["사과", "배"]),
        ("cp949", ["똠양꿍 라면", "초코파이"]),
        ("cp932", ["りんご", "羊羹"]),
        ("cp932", ["製品①", "表"]),
        ("cp932", ["ｱｲｽｸﾘｰﾑ", "ﾌﾟﾘﾝ"]),
        ("cp1252", ["Crème brûlée", "Müsli"]),
    ],
)
def test_encodings_with_english_headings(encoding, names):
    text = f"Product,Demand\n{names[0]},1\n{names[1]},2\n"
    assert [product["id"] for product in products(text, encoding=encoding)] == names


@pytest.mark.parametrize(("encoding", "header"), [("cp949", "제품,수요"), ("cp932", "製品,需要")])
def test_a_guessed_encoding_is_stated(encoding, header):
    assert f"read as {encoding}" in remarks(f"{header}\nA,1\n", encoding=encoding)


def test_a_stated_encoding_wins():
    assert products("Product,Demand\nХлеб,1\n", "--encoding", "cp1251", encoding="cp1251")[0]["id"] == "Хлеб"


@pytest.mark.parametrize(
    ("headings", "demand"),
    [
        ("Demand 1,Demand 2,Demand 3", [1, 2, 3]),
        ("demand_3,demand_1,demand_2", [2, 3, 1]),
        ("Demand 11,Demand 12,Demand 1", [1, 2, 3]),
        ("Demand,Demand,Demand", [1, 2, 3]),
        ("Nov,Dec,Jan", [1, 2, 3]),
        ("Nov-26,Dec-26,Jan-27", [1, 2, 3]),
        ("2027-02,2027-01,2026-12", [3, 2, 1]),
        ("12월 수요,1월 수요,2월 수요", [1, 2, 3]),
        ("需要（4月）,需要（5月）,需要（6月）", [1, 2, 3]),
        ("Week 52,Week 1,Week 2", [1, 2, 3]),
        ("Demand 1,Demand 2,Total demand", [1, 2]),
        ("Jan,Feb,Total", [1, 2]),
        ("Demand,,\n,Jan,Feb,Mar", [1, 2, 3]),
    ],
)
def test_several_periods(headings, demand):
    problem = request_of(text_file(f"Product,{headings}\nA,1,2,3\n"), *ONE_PERIOD)["problem"]
    assert problem["products"][0]["demand"] == demand
    assert problem["periods"] == [{"hours": 800, "interestRate": 0.01}] * len(demand)


@pytest.mark.parametrize(
    "groups",
    [
        *(",2026년,2027년,", ",Demand,,", ",上期,下期,", "Plan:,for Ansan,by Kim,"),
        *(",2027년 생산계획,,단위: 개", ",2026 실적과 2027 계획,,단위: 개", ",20일,19일,22일"),
    ],
)
def test_groups_above_months_that_say_nothing_else(groups):
    text = f"{groups}\nProduct,Dec,Jan,Feb,Units per hour\nA,1,2,3,4\n"
    assert (products(text)[0]["demand"], remarks(text)) == ([1, 2, 3], "")


@pytest.mark.parametrize(
    ("top", "remark"),
    [
        (",Stock,,\nProduct,Jan,Feb,Mar", 'is read as demand, under "Stock"'),
        ("Product,1월,2월,4월", "months are missing among 1월, 2월, 4월"),
    ],
)
def test_doubtful_months_are_pointed_out(top, remark):
    assert remark in remarks(f"{top}\nA,1,2,3\n")


def test_units_of_time_are_converted():
    text = "Product,Demand,Setup time (min),Rate (pcs/min)\nA,1,90,2\nB,1,2 h,30/h\nC,1,2700 s,1\n"
    assert [(p["setupHours"], p["unitsPerHour"]) for p in products(text)] == [(1.5, 120), (2, 30), (0.75, 60)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Product;Demand\nA;1.234\n", 'row 2, column B (Demand): "1.234" could be 1.234 or 1234'),
        ("Product;Demand\nA;1,234\nB;1.5\nC;2,5\n", "could be 1.234 or 1234"),
        ("Product,Demand,Setup cost\nA,1,200,17\n", "needs quotation marks"),
        ("Product,Demand,Setup cost,Min lot\nA,1,200,17,\n", "needs quotation marks"),
        ("Product,Demand,Setup cost,Min lot\nA,1,200,17,\nB,300,17,\n", "needs quotation marks"),
        ("Product,Demand,Setup cots\nA,1,2\n", "(Setup cots): is no known column; did you mean Setup cost?"),
        ("Product,Demand per day\nA,1\n", "(Demand per day): is no known column"),
        ("Product,Demand,Setup cost (천원)\nA,1,2\n", 'the unit "천원" is not understood'),
        ("Product,Demand,Rate (units/day)\nA,1,2\n", 'the unit "units/day" is not understood'),
        ("Product,Demand,Setup cost\n,,k$\nA,1,2\n", 'the unit "k$" is not understood'),
        ("(単位：千円)\nProduct,Demand\nA,1\n", "says that figures are scaled"),
        ("Product,Demand (t),Rate (kg/h)\nA,1,2\n", "is in kg, but other cells are in t"),
        ("Product,Demand,Setup cost\nA,1,$2\nB,1,€2\n", "is in €, but other cells are in $"),
        ("Product,Demand,Setup cost\nA,1,5%\n", 'the unit "%" is not understood'),
        ("Product,Demand\nA,3만\n", 'the unit "만" is not understood'),
        ("Product,Demand\nA,(5)\n", "is negative"),
        ("Product,Demand\nA,10²\n", "is no number"),
        ("Product,Demand\nA,NaN\n", "is no number"),
        ("Product,Demand\nA,\n", "write 0 for a product without demand"),
        ("Product,Demand,Units per hour\nA,1,5\nB,1,\n", "row 3, column C (Units per hour): is empty"),
        ("Product,Demand\nA,1\n\nProduct,Demand,Min lot\nB,1,1\n", "row 1: starts one table"),
        ("Product,Demand\nA,1\nA,2\n", '"A" is in row 2 too'),
        ("Product,Demand\nA,1\nTotal,7\n", "is not the sum of the rows above"),
        ("Product,Demand\nA,1\nB,3\n평균,2\n", "row 4, column A (Product): looks like a row of averages"),
        (CLEAN + "Biscuits total,900,,\n", "looks like a totals row; delete it, or fill it in"),
        (CLEAN + "温度計,1500,3,4\n", "could be a totals row or a product"),
        ("(단위: 개, 분)\n품목,수요,준비시간\nA,1,30\n", "column C (준비시간): may be in minutes"),
        ("Product,Demand,Setup time\nA,1,30\n* times in minutes\n", "may be in minutes"),
        ("※段取り時間は分で記入\n品目,需要,段取り時間\nA,1,30\n", "may be in minutes"),
        (",,분\n품목,수요,준비시간\nA,1,30\n", "may be in minutes"),
        ("単位：秒\n品目,需要,段取り時間\nA,1,30\n", "may be in seconds"),
        ("품목,수요,준비시간(분)\nA,1,30:00\n", "could be hours and minutes, or minutes and seconds"),
        ("품목,수요(박스),시간당 생산량(개/시간)\nA,1,2\n", "is in pieces, but other cells are in box"),
        ("Product,Demand (pcs),Material cost ($/kg)\nA,1,2\n", "is in kg, but other cells are in pieces"),
        ("품목,수요,판매계획\nA,1,2\n", "column C (판매계획): is a second column for demand"),
        (",재고,수요,\n품목,12월,1월,2월\nA,1,2,3\n", 'column B (12월): stands under "재고"'),
        (",Actual,,Plan,\nProduct,Nov,Dec,Jan,Feb\nA,1,2,3,4\n", 'column C (Dec): stands under "Actual"'),
        ("품목 정보,실적,계획\n품목,1월,2월\nA,1,2\n", 'column B (1월): stands under "실적"'),
        (",수량(실적),수량(계획)\n품목,1월,2월\nA,1,2\n", 'stands under "수량(실적)"'),
        ("Product,Demand\n8.80104E+12,1\n", "a long code that Excel has rounded"),
        ("Product,Mar,Feb,Jan\nA,1,2,3\n", "go back in time"),
        ("Product,Demand 1,Demand 3\nA,1,2\n", "repeat, skip"),
        ("Product,Demand,Setup cost,setupCost\nA,1,2,3\n", "is a second column for Setup cost"),
        ("Product,Demand,\nA,1,x\n", "without a heading"),
        ('Product,Demand\n"A,1\nB,2\n', "row 2: is not valid CSV"),
        ("Demand,Setup cost\n1,2\n", "no column is headed Product"),
        ("Product,Setup cost\nA,2\n", "no column is headed Demand"),
        ("Product,Demand\n", "has 0 rows of products"),
        ("\n", "is empty"),
    ],
)
def test_what_is_refused(text, message):
    assert message in refusal(text_file(text), *ONE_PERIOD)


@pytest.mark.parametrize(
    "caption",
    [
        *("(단위: 천원)", "단위 : 개, 백만원", "금액은 천원 단위", "단위: 1,000개", "(천EA)", "단위: 천"),
        *(
            "単位は千円です",
            "金額は千円",
            "金額は千円単位",
            "数量は千個、金額は円です",
            "金額は万円で記入",
            "（単位：個、万円）",
            "Figures in thousands",
            "USD '000",
            "x1000",
            "Costs in kEUR",
        ),
    ],
)
def test_scaled_figures_are_refused_in_a_title_and_a_footnote(caption):
    assert "row 1, column A: " in refusal(text_file(f'"{caption}"\n{CLEAN}'), *ONE_PERIOD)
    assert "figures are scaled" in refusal(text_file(f'{CLEAN}"※ {caption}"\n'), *ONE_PERIOD)


@pytest.mark.parametrize(
    "caption",
    [
        *("생산계획 (천안공장)", "(만두)", "단위: 개, 천안공장", "生産計画（千葉工場）", "単位：個 千葉工場"),
        *("최소 1000개 이상", "준비시간은 30분 단위", "3월분 단위: 개", "Demand, min lot and costs"),
        *("2027년 1월 초 기준", "이달 초 기준", "수요는 1월 분 기준", "Line 2 / Sec. A", "Customer: SEC"),
        *(
            "自分で記入",
            "부분으로 나눔",
            "30分で交代",
            "30 분으로 계산",
            "3월 초",
            "(초안)",
            "出荷は千葉から",
        ),
    ],
)
def test_captions_that_only_look_like_units(caption):
    found = products(f'"{caption}"\nProduct,Demand,Setup hours\nA,5,2\n')
    assert found == [{"id": "A", "demand": [5], "setupHours": 2}]


def test_a_heading_settles_what_a_caption_leaves_open():
    assert products("(単位：個、分)\n品目,需要,段取り時間(分)\nA,1,30\n")[0]["setupHours"] == 0.5


def test_a_unit_beside_a_rate_keeps_the_headings_time():
    assert products("Product,Demand,Rate (kg/min)\nA,1,5 kg\n")[0]["unitsPerHour"] == 300


def test_products_may_be_named_like_totals():
    found = products(CLEAN + "Total Care,70,3,4\n温度計,80,3,4\n")
    assert [product["id"] for product in found] == ["007", "B", "Total Care", "温度計"]


@pytest.mark.parametrize(("mark", "demand"), [("point", 1.234), ("comma", 1234)])
def test_the_decimal_mark_can_be_stated(mark, demand):
    assert products("Product;Demand\nA;1.234\n", "--decimal", mark)[0]["demand"] == [demand]


@pytest.mark.parametrize(
    ("heading", "flags"), [("Remarks", ()), ("#Supplier", ()), ("Supplier", ("--ignore-column", "supplier"))]
)
def test_a_column_that_is_left_out_is_named(heading, flags):
    assert f"({heading}): this column is not used" in remarks(f"Product,Demand,{heading}\nA,1,x\n", *flags)


def test_a_product_that_happens_to_be_the_sum_is_kept_and_pointed_out():
    text = "Product,Demand\nA,200\nB,300\nC,500\n"
    assert len(products(text)) == 3
    assert "row 4: is the sum of the rows above" in remarks(text)


def test_all_faults_come_at_once_with_those_that_the_service_finds():
    text = "Product,Demand,Units per hour,Colour\nA,lots,5,red\nB,10,0,blue\n,7,5,\n"
    places = [line.split(": ")[1] for line in refusal(text_file(text), *ONE_PERIOD).splitlines()]
    assert places == [
        "products.csv, row 1, column D (Colour)",
        "products.csv, row 2, column B (Demand)",
        "products.csv, row 3, column C (Units per hour)",
        "products.csv, row 4, column A (Product)",
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("A,1\n" * 3_000_000, "limit of 8 MiB"),
        ("Product,Demand\n" + "A,1\n" * 120_000, "limit of 110,000 rows"),
        ("Product,Demand" + "," * 2_000, "1,000 columns"),
        ("Product,Demand\n" + ("," * 900 + "\n") * 2_000, "limit of 1,500,000 cells"),
        ("Product,Demand\n" + "A,1\n" * 2_000, "there must be 1 to 500"),
    ],
    ids=["bytes", "rows", "columns", "cells", "products"],
)
def test_limits(text, message):
    assert message in refusal(text_file(text), *ONE_PERIOD)
