// Solves the worked example, follows a stream, and prints the faults of a bad request.
//
// Usage: ./run HOST:PORT

import { readFileSync } from "node:fs";
import { credentials, Metadata, type ServiceError, status } from "@grpc/grpc-js";
import { BadRequest, type BadRequest_FieldViolation } from "./gen/google/rpc/error_details.js";
import { Status } from "./gen/google/rpc/status.js";
import {
  PlannerServiceClient,
  Problem,
  SolveOptions,
  type SolveResponse,
  solveResponse_StatusToJSON as statusName,
  type SolveStreamResponse,
} from "./gen/lotplan/v1/planner.js";

const SERVICE_CONFIG = new URL("../../../proto/service_config.json", import.meta.url);
const MAX_MESSAGE_BYTES = 32 * 2 ** 20; // gRPC's default of 4 MiB is too little for a large plan
const TIME_LIMIT_SECONDS = 10;

const options = SolveOptions.create({ timeLimit: { seconds: TIME_LIMIT_SECONDS } });

/** The time limit, and room for the server's queue and for retries. */
const withDeadline = () => ({ deadline: Date.now() + (TIME_LIMIT_SECONDS + 30) * 1000 });

const workedExample = () =>
  Problem.create({
    periods: [{ hours: 800, interestRate: 0.01 }],
    products: [
      { id: "A", demand: [200], materialCost: 100, setupCost: 17 },
      { id: "B", demand: [300], materialCost: 100, setupCost: 17 },
      { id: "C", demand: [400], materialCost: 100, setupCost: 17 },
    ],
  });

function solve(planner: PlannerServiceClient, problem: Problem): Promise<SolveResponse> {
  return new Promise((resolve, reject) => {
    planner.solve({ problem, options }, new Metadata(), withDeadline(), (error, response) =>
      error ? reject(error) : resolve(response),
    );
  });
}

function fieldViolations(error: ServiceError): BadRequest_FieldViolation[] {
  return error.metadata
    .get("grpc-status-details-bin")
    .flatMap((bytes) => Status.decode(bytes as Buffer).details)
    .filter((detail) => detail.typeUrl.endsWith("/google.rpc.BadRequest"))
    .flatMap((detail) => BadRequest.decode(detail.value).fieldViolations);
}

async function showPlan(planner: PlannerServiceClient): Promise<void> {
  const response = await solve(planner, workedExample());
  if (!response.plan) throw new Error(`no plan: ${statusName(response.status)}`);
  console.log(`total cost: ${response.plan.cost?.total.toFixed(6)}`);
  console.log(`order: ${response.plan.lots.map((lot) => lot.productId).join(" ")}`);
}

async function followStream(planner: PlannerServiceClient): Promise<void> {
  const request = { problem: workedExample(), options };
  const stream: AsyncIterable<SolveStreamResponse> = planner.solveStream(request, withDeadline());
  for await (const { progress, result } of stream) {
    if (progress) console.log(`progress: no plan costs under ${progress.lowerBound.toFixed(6)}`);
    if (result) console.log(`result: ${statusName(result.status)} at ${result.plan?.cost?.total.toFixed(6)}`);
  }
}

async function showFaults(planner: PlannerServiceClient): Promise<void> {
  const problem = workedExample();
  problem.products[0].demand[0] = -200;
  problem.periods[0].hours = 0;
  try {
    await solve(planner, problem);
  } catch (caught) {
    const error = caught as ServiceError;
    if (error.code !== status.INVALID_ARGUMENT) throw error;
    for (const fault of fieldViolations(error)) console.log(`refused: ${fault.field}: ${fault.description}`);
    return;
  }
  throw new Error("a bad request was accepted");
}

const address = process.argv[2];
if (!address) {
  console.error("usage: run HOST:PORT");
  process.exit(2);
}
const planner = new PlannerServiceClient(address, credentials.createInsecure(), {
  "grpc.service_config": readFileSync(SERVICE_CONFIG, "utf8"),
  "grpc.max_receive_message_length": MAX_MESSAGE_BYTES,
});
try {
  await showPlan(planner);
  await followStream(planner);
  await showFaults(planner);
} finally {
  planner.close();
}
