// The page's end of app/messaging/channel.py. The scripts in this folder are joined into one scope, and this one comes first.

const TOPIC = "spinodal", PING_MS = 4000, SILENCE_MS = 10000;
const ARRAYS = {uint8: Uint8Array, uint16: Uint16Array, uint32: Uint32Array, float32: Float32Array, float64: Float64Array};
const root = document.documentElement;
const byId = (id) => document.getElementById(id);

// What to do with each part of a message from the server.
const handlers = {
  text(texts) {
    for (const [id, text] of Object.entries(texts)) if (byId(id).textContent !== text) byId(id).textContent = text;
  },
  models(models) {
    for (const [name, attributes] of Object.entries(models)) setModel(name, attributes);
  },
  frame(time) {
    // A hidden tab gets no animation frames, so it stops acknowledging and the server stops computing.
    requestAnimationFrame(() => {
      root.dataset.time = time;
      send("painted");
    });
  },
  answer: (action) => requestAnimationFrame(() => send(action)),
  pong() {},
  visit({key, resumed}) {
    if (history.state?.key && !resumed) handlers.notify("The server no longer has your run, so it starts again with the same settings.");
    history.replaceState({key}, "");
  },
};

let bokeh = null, transmit = null, pingedAt = null;
const unsent = [], found = new Map();

function modelNamed(name) {
  if (!found.get(name)) found.set(name, bokeh.get_model_by_name(name));
  return found.get(name);
}

function setModel(name, attributes) {
  modelNamed(name)?.setv(attributes, {sync: false, check_eq: !("data" in attributes)});
}

function send(action, value = null) {
  if (!transmit) return unsent.push([action, value]);
  transmit(JSON.stringify([action, value]));
  // The server remembers what was opened and closed here, for a page that is loaded again.
  if (root.dataset[action] === String(value)) transmit(JSON.stringify(["chosen", {[action]: String(value)}]));
}

function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, length)), (_key, value) => {
    if (!value?.$array) return value;
    const array = new ARRAYS[value.$array](buffer, 8 + length + value.offset, value.shape.reduce((a, b) => a * b));
    return Object.assign(array, {shape: value.shape});
  });
}

function receive(buffer) {
  pingedAt = null;
  for (const [part, content] of Object.entries(unpack(buffer))) handlers[part](content);
}

// A dead connection may never close, so the page asks for a sign of life now and then.
function checkConnection(onSilence) {
  if (document.hidden || root.dataset.ended) pingedAt = null;
  else if (pingedAt === null) {
    pingedAt = performance.now();
    send("ping");
  } else if (performance.now() - pingedAt > SILENCE_MS) onSilence();
}

// Loads the page again, onto the same run, as soon as the server can be reached and somebody is looking.
async function reconnect() {
  if (root.dataset.ended || !byId("reconnecting").hidden) return;
  byId("reconnecting").hidden = false;
  const reachable = () => fetch("liveness", {cache: "no-store", signal: AbortSignal.timeout(5000)}).then((reply) => reply.ok, () => false);
  do await new Promise((done) => setTimeout(done, 500 + 1000 * Math.random()));
  while (document.hidden || !(await reachable()));
  const address = new URL(location.href);
  if (history.state?.key) address.searchParams.set("resume", history.state.key);
  if (address.href === location.href) location.reload();
  else location.replace(address);
}

function joinSession() {
  const {MessageSentEvent} = Bokeh.require("document/events");
  transmit = (text) => bokeh._trigger_on_change(new MessageSentEvent(bokeh, TOPIC, text));
  bokeh.on_message(TOPIC, receive);
  bokeh.on_event("connection_lost", reconnect);
  setInterval(checkConnection, PING_MS, reconnect);
  for (const message of [["hello"], ...unsent.splice(0), ["painted"]]) send(...message);
}

function connect() {
  const ready = window.Bokeh?.documents?.[0];
  if (!ready?.is_idle) return setTimeout(connect, 20);
  bokeh = ready;
  if (root.dataset.following) joinLecture();
  else joinSession();
}
connect();
