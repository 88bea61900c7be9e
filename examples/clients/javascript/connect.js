import { connect } from "@nats-io/transport-node";

export const { EARSHOT_NATS = "nats://127.0.0.1:4222", EARSHOT_USER, EARSHOT_PASSWORD } = process.env;

/** Connects as the variables say. A user gets replies only under its own inbox. */
export function connectToEarshot() {
  const login = EARSHOT_USER ? { user: EARSHOT_USER, pass: EARSHOT_PASSWORD, inboxPrefix: `_INBOX.${EARSHOT_USER}` } : {};
  return connect({ servers: EARSHOT_NATS.split(","), ...login });
}
