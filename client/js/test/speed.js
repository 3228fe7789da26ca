// For the benchmark: reads messages from standard input, and prints the best CPU seconds of each job.
import { json } from "node:stream/consumers";

import { compress, Compressor, decompress, Decompressor } from "bitrill";

const { coder, messages: encoded } = await json(process.stdin);
const messages = encoded.map((message) => Buffer.from(message, "base64"));
const whole = Buffer.concat(messages);

function send() {
  const compressor = new Compressor({ coder });
  const packets = messages.map((message) => compressor.compress(message, Compressor.FLUSH_BLOCK));
  compressor.close();
  return packets;
}

function receive(packets) {
  const decompressor = new Decompressor();
  const received = packets.map((packet) => decompressor.decompress(packet));
  decompressor.close();
  return received;
}

function best(job) {
  const rounds = Array.from({ length: 5 }, () => {
    const before = process.cpuUsage();
    job();
    const { user, system } = process.cpuUsage(before);
    return (user + system) / 1e6;
  });
  return Math.min(...rounds);
}

const [packed, packets] = [compress(whole, { coder }), send()];
if (!whole.equals(decompress(packed)) || !whole.equals(Buffer.concat(receive(packets)))) {
  throw new Error(`${coder} did not give the data back`);
}
const jobs = [
  () => compress(whole, { coder }),
  () => decompress(packed),
  send,
  () => receive(packets),
];
console.log(JSON.stringify(jobs.map(best)));
