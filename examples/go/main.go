// Solves the worked example, follows a stream, and prints the faults of a bad request.
//
// Usage: ./run HOST:PORT
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"
	"time"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/types/known/durationpb"

	pb "lotplan/gen/lotplan/v1"
)

const (
	serviceConfigPath = "../../proto/service_config.json"
	maxMessageBytes   = 32 << 20 // gRPC's default of 4 MiB is too little for a large plan
	timeLimit         = 10 * time.Second
	deadline          = timeLimit + 30*time.Second // room for the server's queue and for retries
)

func workedExample() *pb.Problem {
	return &pb.Problem{
		Periods: []*pb.DemandPeriod{{Hours: 800, InterestRate: 0.01}},
		Products: []*pb.Product{
			{Id: "A", Demand: []float64{200}, MaterialCost: 100, SetupCost: 17},
			{Id: "B", Demand: []float64{300}, MaterialCost: 100, SetupCost: 17},
			{Id: "C", Demand: []float64{400}, MaterialCost: 100, SetupCost: 17},
		},
	}
}

func options() *pb.SolveOptions {
	return &pb.SolveOptions{TimeLimit: durationpb.New(timeLimit)}
}

func solve(ctx context.Context, planner pb.PlannerServiceClient) error {
	response, err := planner.Solve(ctx, &pb.SolveRequest{Problem: workedExample(), Options: options()})
	if err != nil {
		return err
	}
	if response.Plan == nil {
		return fmt.Errorf("no plan: %v", response.Status)
	}
	var order []string
	for _, lot := range response.Plan.Lots {
		order = append(order, lot.ProductId)
	}
	fmt.Printf("total cost: %.6f\n", response.Plan.Cost.Total)
	fmt.Println("order:", strings.Join(order, " "))
	return nil
}

func followStream(ctx context.Context, planner pb.PlannerServiceClient) error {
	stream, err := planner.SolveStream(ctx, &pb.SolveStreamRequest{Problem: workedExample(), Options: options()})
	if err != nil {
		return err
	}
	for {
		message, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return err
		}
		switch event := message.Event.(type) {
		case *pb.SolveStreamResponse_Progress:
			fmt.Printf("progress: no plan costs under %.6f\n", event.Progress.LowerBound)
		case *pb.SolveStreamResponse_Result:
			fmt.Printf("result: %v at %.6f\n", event.Result.Status, event.Result.GetPlan().GetCost().GetTotal())
		}
	}
}

func showFaults(ctx context.Context, planner pb.PlannerServiceClient) error {
	problem := workedExample()
	problem.Products[0].Demand[0] = -200
	problem.Periods[0].Hours = 0

	_, err := planner.Solve(ctx, &pb.SolveRequest{Problem: problem})
	if err == nil {
		return errors.New("a bad request was accepted")
	}
	if status.Code(err) != codes.InvalidArgument {
		return err
	}
	for _, detail := range status.Convert(err).Details() {
		if badRequest, ok := detail.(*errdetails.BadRequest); ok {
			for _, fault := range badRequest.FieldViolations {
				fmt.Printf("refused: %s: %s\n", fault.Field, fault.Description)
			}
		}
	}
	return nil
}

func run(address string) error {
	serviceConfig, err := os.ReadFile(serviceConfigPath)
	if err != nil {
		return err
	}
	// Dial and WithInsecure work in every 1.x release, Debian's 1.33 too. From 1.63 on, prefer
	// grpc.NewClient with grpc.WithTransportCredentials.
	connection, err := grpc.Dial(address,
		grpc.WithInsecure(),
		grpc.WithDefaultServiceConfig(string(serviceConfig)),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxMessageBytes)))
	if err != nil {
		return err
	}
	defer connection.Close()
	planner := pb.NewPlannerServiceClient(connection)

	for _, call := range []func(context.Context, pb.PlannerServiceClient) error{solve, followStream, showFaults} {
		ctx, cancel := context.WithTimeout(context.Background(), deadline)
		err := call(ctx, planner)
		cancel()
		if err != nil {
			return err
		}
	}
	return nil
}

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: run HOST:PORT")
	}
	if err := run(os.Args[1]); err != nil {
		log.Fatal(err)
	}
}
