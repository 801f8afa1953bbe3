// `helm template`, from Helm's loader and engine alone, which build far sooner than its command.
//
//	helm-template CHART VALUES_FILE
package main

import (
	"fmt"
	"log"
	"os"
	"strings"

	"helm.sh/helm/v3/pkg/chart/loader"
	"helm.sh/helm/v3/pkg/chartutil"
	"helm.sh/helm/v3/pkg/engine"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

func main() {
	chart := must(loader.Load(os.Args[1]))
	given := must(chartutil.ReadValuesFile(os.Args[2]))
	release := chartutil.ReleaseOptions{Name: "core", Namespace: "optical"}
	values := must(chartutil.ToRenderValues(chart, given, release, nil))
	for name, text := range must(engine.Render(chart, values)) {
		if strings.HasSuffix(name, ".yaml") {
			fmt.Printf("---\n%s\n", text)
		}
	}
}
