// Package e2e tests Earshot from the outside: the built commands, real files and a real NATS server.
package e2e
