// The live stream, and the watchdog that says when it can no longer be trusted.

/** Without a timely message for this long, the server is lost. */
export const LOST_AFTER_MS = 5000;
// A message held up for longer than this is not the present.
const HELD_UP_MS = 2500;
const RETRY_MS = 1000;
// Two clocks drift apart by far less than this share.
const DRIFT = 0.001;

/**
 * Follows the stream, and connects again whenever it fails.
 * @param {string} query
 * @param {(message: any) => void} onMessage gets only timely messages
 * @param {() => void} onFailure is called when a connection has failed
 */
export function openStream(query, onMessage, onFailure) {
  /** @type {WebSocket | null} */
  let socket = null;
  let lastActivityAt = 0; // when the socket was opened, brought a timely message, or failed

  function connect() {
    // The quickest message so far shows how the two clocks stand.
    let quickest = Infinity;
    let measured = 0;
    close();
    lastActivityAt = performance.now();
    socket = new WebSocket(`${location.origin.replace('http', 'ws')}/api/v1/live?${query}`);
    socket.onclose = fail;
    socket.onmessage = (event) => {
      const message = JSON.parse(event.data);
      const now = performance.now();
      if (message.uptime !== undefined) {
        const offset = now - message.uptime;
        quickest = Math.min(offset, quickest + (now - measured) * DRIFT);
        measured = now;
        // A new connection drops the backlog, and begins with the whole state.
        if (offset - quickest > HELD_UP_MS) return connect();
      }
      lastActivityAt = now;
      return onMessage(message);
    };
  }

  function close() {
    if (!socket) return;
    socket.onclose = socket.onmessage = null;
    socket.close();
    socket = null;
  }

  function fail() {
    close();
    lastActivityAt = performance.now();
    onFailure();
  }

  connect();
  const timer = setInterval(() => {
    const quiet = performance.now() - lastActivityAt;
    if (socket && quiet > LOST_AFTER_MS) fail();
    else if (!socket && quiet > RETRY_MS) connect();
  }, 250);
  return {
    renew: connect,
    close() {
      clearInterval(timer);
      close();
    },
  };
}
