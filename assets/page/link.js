// The page's end of app/channel.py. The scripts in this folder are joined into one scope, and this one comes first.

const TOPIC = "spinodal";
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
};

let bokeh = null;
const unsent = [], found = new Map();

function modelNamed(name) {
  if (!found.get(name)) found.set(name, bokeh.get_model_by_name(name));
  return found.get(name);
}

function setModel(name, attributes) {
  modelNamed(name)?.setv(attributes, {sync: false, check_eq: !("data" in attributes)});
}

function send(action, value = null) {
  if (!bokeh) return unsent.push([action, value]);
  const {MessageSentEvent} = Bokeh.require("document/events");
  bokeh._trigger_on_change(new MessageSentEvent(bokeh, TOPIC, JSON.stringify([action, value])));
}

function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  return JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 8, length)), (_key, value) => {
    if (!value?.$array) return value;
    const array = new ARRAYS[value.$array](buffer, 8 + length + value.offset, value.shape.reduce((a, b) => a * b));
    return Object.assign(array, {shape: value.shape});
  });
}

function connect() {
  const ready = window.Bokeh?.documents?.[0];
  if (!ready?.is_idle) return setTimeout(connect, 20);
  bokeh = ready;
  bokeh.on_message(TOPIC, (buffer) => {
    for (const [part, content] of Object.entries(unpack(buffer))) handlers[part](content);
  });
  bokeh.on_event("connection_lost", () => handlers.ended("The connection to the server was lost."));
  for (const message of unsent.splice(0)) send(...message);
  send("painted");
}
connect();
