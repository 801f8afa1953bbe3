// The other side of the streaming benchmark.
//
//	peer serve ADDRESS                        serves a copy of that target's leaves until its input ends
//	peer measure ADDRESS SUBSCRIBERS TUNNELS  prints leaves/s of the initial sync and of a large change,
//	                                          the seconds of a small Set and of its stream, and the leaves
package main

import (
	"log"
	"os"
	"strconv"

	pb "github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"
)

const target = "bench"

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func dial(address string) *grpc.ClientConn {
	return must(grpc.NewClient(address, grpc.WithTransportCredentials(insecure.NewCredentials())))
}

func everything() *pb.SubscribeRequest {
	list := &pb.SubscriptionList{
		Prefix:       &pb.Path{Target: target},
		Encoding:     pb.Encoding_PROTO,
		Subscription: []*pb.Subscription{{Path: &pb.Path{}, Mode: pb.SubscriptionMode_ON_CHANGE}},
	}
	return &pb.SubscribeRequest{Request: &pb.SubscribeRequest_Subscribe{Subscribe: list}}
}

func main() {
	if os.Args[1] == "serve" {
		serve(os.Args[2])
	} else {
		measure(os.Args[2], must(strconv.Atoi(os.Args[3])), must(strconv.Atoi(os.Args[4])))
	}
}
