// A stand-in for OpenConfig devices: the stock cache and subscribe server of openconfig/gnmi, over
// TLS on loopback. Each gNMI target is one device. It prints its address, and ends with its input.
//
// Each line of the input is a JSON object, and is answered with the calls that it has had so far:
//
//	{"target": T, "path": P, "as": TYPE, "value": V}   sets a leaf, or with JSON a subtree
//	{"target": T, "path": P, "as": "delete"}
//	{"target": T, "path": P, "as": "mute"}             ends the samples of a leaf, until it is set
//	{"repeat": SECONDS, "jitter": SHARE}               sends every double again so often, each
//	                                                   target at its own moment
//
// faults.go has the lines that make it misbehave.
package main

import (
	"bufio"
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"net"
	"os"
	"slices"
	"sync"

	"github.com/openconfig/gnmi/cache"
	pb "github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/gnmi/subscribe"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/metadata"
	"google.golang.org/grpc/status"
)

var (
	listen   = flag.String("listen", "127.0.0.1:0", "address")
	cert     = flag.String("cert", "", "certificate, in PEM")
	key      = flag.String("key", "", "its key")
	password = flag.String("password", "", "what callers must send")
	sample   = flag.Duration("sample", 0, "how often every leaf is sent again, which the stock server never does")
)

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// What has been asked of it: the methods, the paths of the subscriptions, and how many are open.
type calls struct {
	sync.Mutex
	Methods map[string]int  `json:"methods"`
	Paths   map[string]bool `json:"paths"`
	Open    int             `json:"open"`
}

// It quotes a wrong password, as a careless device might.
func (c *calls) admit(ctx context.Context, method string) error {
	c.Lock()
	defer c.Unlock()
	c.Methods[method]++
	sent := metadata.ValueFromIncomingContext(ctx, "password")
	if !slices.Equal(sent, []string{*password}) {
		return status.Errorf(codes.Unauthenticated, "wrong password %v", sent)
	}
	return nil
}

func (c *calls) unary(ctx context.Context, request any, info *grpc.UnaryServerInfo, next grpc.UnaryHandler) (any, error) {
	if err := c.admit(ctx, info.FullMethod); err != nil {
		return nil, err
	}
	return next(ctx, request)
}

func (c *calls) stream(server any, stream grpc.ServerStream, info *grpc.StreamServerInfo, next grpc.StreamHandler) error {
	if err := c.admit(stream.Context(), info.FullMethod); err != nil {
		return err
	}
	c.countOpen(1)
	defer c.countOpen(-1)
	return next(server, recording{stream, c})
}

func (c *calls) countOpen(change int) {
	c.Lock()
	defer c.Unlock()
	c.Open += change
}

type recording struct {
	grpc.ServerStream
	calls *calls
}

func (r recording) RecvMsg(message any) error {
	err := r.ServerStream.RecvMsg(message)
	r.calls.Lock()
	defer r.calls.Unlock()
	for _, each := range message.(*pb.SubscribeRequest).GetSubscribe().GetSubscription() {
		r.calls.Paths[withoutKeys(each.Path)] = true
	}
	return err
}

func main() {
	flag.Parse()
	// A device sends a sample even if it has not changed.
	leaves := cache.New(nil, cache.DisableEventDrivenEmulation())
	subscriber := must(subscribe.NewServer(leaves))
	leaves.SetClient(subscriber.Update)

	had := &calls{Methods: map[string]int{}, Paths: map[string]bool{}}
	faults := &faults{streams: map[*faultyStream]bool{}}
	server := grpc.NewServer(
		grpc.Creds(must(credentials.NewServerTLSFromFile(*cert, *key))),
		grpc.UnaryInterceptor(had.unary),
		grpc.ChainStreamInterceptor(had.stream, faults.intercept),
	)
	pb.RegisterGNMIServer(server, subscriber)
	listener := must(net.Listen("tcp", *listen))
	go server.Serve(listener)
	fmt.Println(listener.Addr())

	devices := newDevices(leaves)
	if *sample > 0 {
		go devices.sample(*sample)
	}
	lines := bufio.NewScanner(os.Stdin)
	for lines.Scan() {
		var each command
		check(json.Unmarshal(lines.Bytes(), &each))
		if each.Fault != "" {
			faults.obey(each)
		} else {
			devices.obey(each)
		}
		had.Lock()
		check(json.NewEncoder(os.Stdout).Encode(had))
		had.Unlock()
	}
}
