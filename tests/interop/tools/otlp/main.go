// The OpenTelemetry Collector's OTLP receiver, printing each batch as one line of JSON.
//
//	otlp GRPC_ADDRESS HTTP_ADDRESS [SETTING=VALUE...]
//
// Each setting, such as tls::cert_file, is for both protocols.
package main

import (
	"context"
	"fmt"
	"log"
	"os"
	"strings"

	"go.opentelemetry.io/collector/component/componenttest"
	"go.opentelemetry.io/collector/confmap"
	"go.opentelemetry.io/collector/consumer"
	"go.opentelemetry.io/collector/pdata/pmetric"
	"go.opentelemetry.io/collector/pdata/ptrace"
	"go.opentelemetry.io/collector/receiver/otlpreceiver"
	"go.opentelemetry.io/collector/receiver/receivertest"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func show(json []byte, err error) error {
	fmt.Println(string(json))
	return err
}

func main() {
	ctx := context.Background()
	factory := otlpreceiver.NewFactory()
	config := factory.CreateDefaultConfig()
	settings := receivertest.NewNopSettings(factory.Type())
	protocols := map[string]any{
		"protocols::grpc::endpoint": os.Args[1],
		"protocols::http::endpoint": os.Args[2],
	}
	for _, setting := range os.Args[3:] {
		name, value, _ := strings.Cut(setting, "=")
		protocols["protocols::grpc::"+name] = value
		protocols["protocols::http::"+name] = value
	}
	must(0, confmap.NewFromStringMap(protocols).Unmarshal(config))
	traces := must(consumer.NewTraces(func(_ context.Context, batch ptrace.Traces) error {
		return show(new(ptrace.JSONMarshaler).MarshalTraces(batch))
	}))
	metrics := must(consumer.NewMetrics(func(_ context.Context, batch pmetric.Metrics) error {
		return show(new(pmetric.JSONMarshaler).MarshalMetrics(batch))
	}))
	must(factory.CreateTraces(ctx, settings, config, traces))
	receiver := must(factory.CreateMetrics(ctx, settings, config, metrics))
	must(0, receiver.Start(ctx, componenttest.NewNopHost()))
	fmt.Println("{}")
	select {}
}
