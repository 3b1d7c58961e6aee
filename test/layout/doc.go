// Package layout holds no code but the tests that keep the tree in the shape that
// docs/architecture.md describes, and the documents true to the tree.
package layout
