#!/bin/sh
# Prints a new password for each variable that the users file and compose.yaml need:
#   (umask 077; deploy/passwords.sh > deploy/.env)
set -eu
users=$(sed -n 's/^[^#]*password_env: *\([A-Za-z0-9_]*\).*/\1/p' "$(dirname "$0")/users.yaml")
for name in $users ROUTE_PASSWORD PAGE_TOKEN; do
  # NATS reads a variable as configuration, where a leading digit would start a number.
  echo "$name=p$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')"
done
