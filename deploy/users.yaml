# Who may do what. Give it to an embedded server with `ingest serve --users`, or after a change run
#   ingest accounts deploy/users.yaml > deploy/nats/accounts.conf
version: 1
users:
  - {name: service, roles: [service], password_env: SERVICE_PASSWORD}
  - {name: north, roles: [node], sites: [hall], password_env: NORTH_PASSWORD}
  - {name: speaker, roles: [emitter], sites: [hall], password_env: SPEAKER_PASSWORD}
  - {name: analyst, roles: [replay, subscriber], sites: [hall], password_env: ANALYST_PASSWORD}
  - {name: alarm, roles: [subscriber], sites: [hall], password_env: ALARM_PASSWORD}
