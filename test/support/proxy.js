import { connect, createServer } from 'node:net';

/** A loopback relay to one of our servers. `delay` is milliseconds each way; `cutAfter` sees what clients send. */
export async function startProxy(serverPort, { delay = 0, cutAfter, port = 0 } = {}) {
  const sockets = new Set();
  const later = (work) => (delay ? setTimeout(work, delay) : work());
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port: serverPort, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [client, upstream],
      [upstream, client],
    ]) {
      sockets.add(from);
      from.on('error', () => {});
      from.on('data', (chunk) => {
        later(() => to.write(chunk));
        if (from === client && cutAfter?.(chunk.toString('latin1'))) client.destroy();
      });
      from.on('close', () => {
        sockets.delete(from);
        later(() => to.end());
      });
    }
  });
  await new Promise((resolve) => server.listen(port, '127.0.0.1', resolve));
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  return {
    port: server.address().port,
    cut,
    close() {
      cut();
      server.close();
    },
  };
}
