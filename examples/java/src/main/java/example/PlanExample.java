package example;

import com.google.gson.Gson;
import com.google.gson.reflect.TypeToken;
import com.google.protobuf.Any;
import com.google.protobuf.Duration;
import com.google.rpc.BadRequest;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.protobuf.StatusProto;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Iterator;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import lotplan.v1.DemandPeriod;
import lotplan.v1.Lot;
import lotplan.v1.Plan;
import lotplan.v1.PlannerServiceGrpc;
import lotplan.v1.PlannerServiceGrpc.PlannerServiceBlockingStub;
import lotplan.v1.Problem;
import lotplan.v1.Product;
import lotplan.v1.SolveOptions;
import lotplan.v1.SolveRequest;
import lotplan.v1.SolveResponse;
import lotplan.v1.SolveStreamRequest;
import lotplan.v1.SolveStreamResponse;

/** Solves the worked example, follows a stream, and prints the faults of a bad request. */
public final class PlanExample {
  private static final Path SERVICE_CONFIG = Path.of("../../proto/service_config.json");
  // gRPC's default of 4 MiB is too little for a large plan.
  private static final int MAX_MESSAGE_BYTES = 32 << 20;
  private static final int TIME_LIMIT_SECONDS = 10;
  // Room for the server's queue and for retries.
  private static final int DEADLINE_SECONDS = TIME_LIMIT_SECONDS + 30;

  private static final Problem WORKED_EXAMPLE =
      Problem.newBuilder()
          .addPeriods(DemandPeriod.newBuilder().setHours(800).setInterestRate(0.01))
          .addProducts(product("A", 200))
          .addProducts(product("B", 300))
          .addProducts(product("C", 400))
          .build();
  private static final SolveOptions OPTIONS =
      SolveOptions.newBuilder()
          .setTimeLimit(Duration.newBuilder().setSeconds(TIME_LIMIT_SECONDS))
          .build();

  private PlanExample() {}

  public static void main(String[] args) throws IOException, InterruptedException {
    if (args.length != 1) {
      System.err.println("usage: run HOST:PORT");
      System.exit(2);
    }
    Map<String, Object> serviceConfig =
        new Gson()
            .fromJson(
                Files.readString(SERVICE_CONFIG),
                new TypeToken<Map<String, Object>>() {}.getType());
    ManagedChannel channel =
        ManagedChannelBuilder.forTarget(args[0])
            .usePlaintext()
            .defaultServiceConfig(serviceConfig)
            .enableRetry()
            .maxInboundMessageSize(MAX_MESSAGE_BYTES)
            .build();
    try {
      solve(channel);
      followStream(channel);
      showFaults(channel);
    } finally {
      channel.shutdownNow().awaitTermination(5, TimeUnit.SECONDS);
    }
  }

  private static void solve(ManagedChannel channel) {
    SolveRequest request =
        SolveRequest.newBuilder().setProblem(WORKED_EXAMPLE).setOptions(OPTIONS).build();
    SolveResponse response = planner(channel).solve(request);
    if (!response.hasPlan()) {
      throw new IllegalStateException("no plan: " + response.getStatus());
    }
    Plan plan = response.getPlan();
    print("total cost: %.6f", plan.getCost().getTotal());
    print(
        "order: %s",
        plan.getLotsList().stream().map(Lot::getProductId).collect(Collectors.joining(" ")));
  }

  private static void followStream(ManagedChannel channel) {
    SolveStreamRequest request =
        SolveStreamRequest.newBuilder().setProblem(WORKED_EXAMPLE).setOptions(OPTIONS).build();
    Iterator<SolveStreamResponse> stream = planner(channel).solveStream(request);
    while (stream.hasNext()) {
      SolveStreamResponse message = stream.next();
      if (message.hasProgress()) {
        print("progress: no plan costs under %.6f", message.getProgress().getLowerBound());
      } else if (message.hasResult()) {
        SolveResponse result = message.getResult();
        print("result: %s at %.6f", result.getStatus(), result.getPlan().getCost().getTotal());
      }
    }
  }

  private static void showFaults(ManagedChannel channel) throws IOException {
    Problem.Builder problem = WORKED_EXAMPLE.toBuilder();
    problem.getProductsBuilder(0).setDemand(0, -200);
    problem.getPeriodsBuilder(0).setHours(0);
    try {
      planner(channel).solve(SolveRequest.newBuilder().setProblem(problem).build());
      throw new IllegalStateException("a bad request was accepted");
    } catch (StatusRuntimeException error) {
      if (error.getStatus().getCode() != Status.Code.INVALID_ARGUMENT) {
        throw error;
      }
      for (Any detail : StatusProto.fromThrowable(error).getDetailsList()) {
        if (detail.is(BadRequest.class)) {
          for (var fault : detail.unpack(BadRequest.class).getFieldViolationsList()) {
            print("refused: %s: %s", fault.getField(), fault.getDescription());
          }
        }
      }
    }
  }

  /** A deadline runs from when it is set, so each call needs a stub of its own. */
  private static PlannerServiceBlockingStub planner(ManagedChannel channel) {
    return PlannerServiceGrpc.newBlockingStub(channel)
        .withDeadlineAfter(DEADLINE_SECONDS, TimeUnit.SECONDS);
  }

  private static Product product(String id, double demand) {
    return Product.newBuilder()
        .setId(id)
        .addDemand(demand)
        .setMaterialCost(100)
        .setSetupCost(17)
        .build();
  }

  private static void print(String format, Object... values) {
    System.out.println(String.format(Locale.ROOT, format, values));
  }
}
