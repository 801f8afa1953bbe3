package main

import (
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"strings"
	"time"

	"github.com/openconfig/gnmi/cache"
	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"google.golang.org/grpc"
)

// The stock subscribe server, with a Set that writes straight to its cache. For the switch of all
// tunnels, it writes what the source has sent for that.
type server struct {
	*subscribe.Server
	leaves   *cache.Cache
	recorded map[bool][]*pb.Notification
}

func (s server) Set(_ context.Context, request *pb.SetRequest) (*pb.SetResponse, error) {
	if value, isSwitch := request.Update[0].Val.Value.(*pb.TypedValue_BoolVal); isSwitch {
		for _, each := range s.recorded[value.BoolVal] {
			check(s.leaves.GnmiUpdate(&pb.Notification{
				Timestamp: time.Now().UnixNano(),
				Prefix:    each.Prefix,
				Update:    each.Update,
				Delete:    each.Delete,
			}))
		}
		return &pb.SetResponse{}, nil
	}
	notification := &pb.Notification{
		Timestamp: time.Now().UnixNano(),
		Prefix:    &pb.Path{Target: target},
		Update:    request.Update,
	}
	return &pb.SetResponse{}, s.leaves.GnmiUpdate(notification)
}

func serve(source string) {
	leaves := cache.New([]string{target})
	subscriber := must(subscribe.NewServer(leaves))
	leaves.SetClient(subscriber.Update)

	ctx, stop := context.WithCancel(context.Background())
	client := pb.NewGNMIClient(dial(source))
	recorded := map[bool][]*pb.Notification{}
	switchTunnels(client, true)
	stream := must(client.Subscribe(ctx))
	check(stream.Send(everything()))
	for reply := must(stream.Recv()); !reply.GetSyncResponse(); reply = must(stream.Recv()) {
		check(leaves.GnmiUpdate(reply.GetUpdate()))
	}
	for _, isOn := range []bool{false, true} {
		switchTunnels(client, isOn)
		for {
			reply := must(stream.Recv())
			if strings.Contains(reply.String(), marker) {
				break
			}
			recorded[isOn] = append(recorded[isOn], reply.GetUpdate())
		}
	}
	stop()

	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	grpcServer := grpc.NewServer()
	pb.RegisterGNMIServer(grpcServer, server{subscriber, leaves, recorded})
	go grpcServer.Serve(listener)
	fmt.Println(listener.Addr())
	must(io.Copy(io.Discard, os.Stdin))
}
