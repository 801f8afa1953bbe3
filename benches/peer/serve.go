package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"github.com/openconfig/gnmi/cache"
	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"google.golang.org/grpc"
)

// The stock subscribe server, with a Set that writes straight to its cache.
type server struct {
	*subscribe.Server
	leaves *cache.Cache
}

func (s server) Set(_ context.Context, request *pb.SetRequest) (*pb.SetResponse, error) {
	notification := &pb.Notification{Timestamp: time.Now().UnixNano(), Prefix: &pb.Path{Target: target}, Update: request.Update}
	return &pb.SetResponse{}, s.leaves.GnmiUpdate(notification)
}

func serve(source string) {
	leaves := cache.New([]string{target})
	subscriber := must(subscribe.NewServer(leaves))
	leaves.SetClient(subscriber.Update)

	ctx, stop := context.WithCancel(context.Background())
	stream := must(pb.NewGNMIClient(dial(source)).Subscribe(ctx))
	check(stream.Send(everything()))
	for reply := must(stream.Recv()); !reply.GetSyncResponse(); reply = must(stream.Recv()) {
		check(leaves.GnmiUpdate(reply.GetUpdate()))
	}
	stop()

	listener, grpcServer := must(net.Listen("tcp", "127.0.0.1:0")), grpc.NewServer()
	pb.RegisterGNMIServer(grpcServer, server{subscriber, leaves})
	go grpcServer.Serve(listener)
	fmt.Println(listener.Addr())
	must(io.Copy(io.Discard, os.Stdin))
}
