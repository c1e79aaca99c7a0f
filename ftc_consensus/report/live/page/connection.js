// The way to the server. A stop is kept until the robots have confirmed it, and no other order is kept.

const SILENT = 1500; // ms without a frame, or by which frames may be later than the quickest
const RETRY = 500; // ms
const REDIAL = 4000; // ms of silence, after which a new connection may do better
const UNDELIVERED = 700; // ms in which the server would have said that it has a stop
const EXPIRED = 2500; // ms after which any other order has expired, wherever it is
const DRIFT = 1e-3; // between two computers' clocks, at most

export const newId = () => Math.random().toString(36).slice(2);

export class Connection {
  // `onMessage` is given each message, and `onExpiry` each order that the server never said it had.
  constructor(onMessage, onExpiry) {
    Object.assign(this, { onMessage, onExpiry, frame: null, order: null, heardAt: performance.now() });
    const id = sessionStorage.getItem("stop"); // it outlasts a reload
    this.stopping = id && { id, at: performance.now() };
    this.dial();
    setInterval(() => this.check(), 100);
  }

  get isLive() {
    return performance.now() - this.heardAt < SILENT && !this.hasEnded;
  }

  // Whether a stop has been pressed, and no server is known to be sending it.
  get isStopUndelivered() {
    const stop = this.stopping;
    return Boolean(stop) && performance.now() - stop.at > UNDELIVERED && !(this.isLive && this.holds(stop));
  }

  stop() {
    this.stopping = { id: newId(), at: this.stopping?.at ?? performance.now() };
    sessionStorage.setItem("stop", this.stopping.id);
    this.send({ id: this.stopping.id, order: "stop" });
  }

  forgetStop() {
    this.stopping = null;
    sessionStorage.removeItem("stop");
  }

  // The server's own time goes with it, by which it expires.
  give(request, title) {
    this.order = { id: newId(), at: performance.now(), title };
    this.send({ ...request, id: this.order.id, clock: this.frame.clock });
  }

  send(request) {
    if (this.socket.readyState === WebSocket.OPEN) this.socket.send(JSON.stringify(request));
  }

  holds({ id }) {
    return this.frame?.pending.some(({ ids }) => ids.includes(id)) ?? false;
  }

  dial() {
    const socket = new WebSocket(new URL("live", location.href.replace(/^http/, "ws")));
    Object.assign(this, { socket, dialledAt: performance.now(), quickest: Infinity });
    socket.onopen = () => this.stopping && this.send({ id: this.stopping.id, order: "stop" });
    socket.onmessage = ({ data }) => socket === this.socket && this.take(JSON.parse(data));
  }

  take(message) {
    if (message.frame) this.takeFrame(message.frame);
    if (message.ended) {
      this.hasEnded = true;
      this.socket.close();
    }
    this.onMessage(message);
  }

  // A frame that has sat in a queue shows the past, so it does not count as hearing the server.
  takeFrame(frame) {
    const now = performance.now();
    const lead = now - 1000 * frame.clock * (1 + DRIFT);
    this.quickest = Math.min(this.quickest, lead);
    Object.assign(this, { frame, heardAt: now - (lead - this.quickest), hasEnded: false });
    const isAnswered = ({ id }) => frame.answers.some(({ ids }) => ids.includes(id));
    if (this.stopping && (isAnswered(this.stopping) || !frame.takesOrders)) this.forgetStop();
    if (this.order && (isAnswered(this.order) || this.holds(this.order))) this.order = null;
  }

  check() {
    const now = performance.now();
    if (this.order && now - this.order.at > EXPIRED) {
      this.onExpiry(this.order);
      this.order = null;
    }
    const isClosed = this.socket.readyState >= WebSocket.CLOSING && now - this.dialledAt > RETRY;
    if (isClosed || (!this.isOver && now - Math.max(this.heardAt, this.dialledAt) > REDIAL)) {
      this.socket.close();
      this.dial();
    }
  }
}
