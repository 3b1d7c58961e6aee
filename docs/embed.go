// Package docs holds the one page of the manual that the agent also serves.
package docs

import _ "embed"

// OpenAPI describes the agent's HTTP interface.
//
//go:embed openapi.yaml
var OpenAPI string
