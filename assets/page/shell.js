// Buttons, keys, panels and notices. The page's state lives in the data attributes of <html>, where CSS reads it.

const query = new URLSearchParams(location.search);
const asked = (name) => query.has(name) && !["0", "false"].includes(query.get(name));
const narrow = matchMedia("(max-width: 800px)");

function showState(changes) {
  for (const [name, value] of Object.entries(changes)) if (root.dataset[name] !== String(value)) root.dataset[name] = value;
  for (const control of document.querySelectorAll("[data-set]:not([data-plain]), [data-toggle]")) {
    const on = root.dataset[control.dataset.set ?? control.dataset.toggle] === (control.getAttribute("value") ?? "true");
    if (control.type === "checkbox") control.checked = on;
    else if (control.ariaPressed !== String(on)) control.ariaPressed = String(on);
  }
}

function choose(name, value) {
  showState({[name]: value});
  send(name, value);
  if (name === "present") choose("side", value || narrow.matches ? "" : "settings");
  if (name === "dark") {
    remember("theme", value ? "dark" : "light");
    try { localStorage.setItem("spinodal-theme", value ? "dark" : "light"); } catch { /* storage may be forbidden */ }
  }
  if (name === "present") remember("present", value ? "1" : null);
  if (name === "dark" || name === "present") repaintPlots();
}

function toggle(name, value) {
  choose(name, value === null ? root.dataset[name] !== "true" : root.dataset[name] === value ? "" : value);
}

// Keeps the address up to date, so that a reload brings the same page back.
function remember(name, value) {
  const address = new URL(location.href);
  if (value === null) address.searchParams.delete(name);
  else address.searchParams.set(name, value);
  history.replaceState(null, "", address);
}

function repaintPlots() {
  for (const view of bokeh ? Bokeh.index.all_views() : []) {
    if (!view.request_repaint) continue;
    // Bokeh's own clearing misses half a pixel along two edges, where the old theme would stay.
    view.canvas_view?.primary.ctx.clearRect(-1, -1, 1e5, 1e5);
    view.invalidate_layout();
    view.request_repaint();
  }
  send("refresh");
}

const actions = {
  close: (button) => button.closest("dialog").close(),
  reload: () => location.reload(),
  dismiss: (button) => button.parentElement.remove(),
  fullscreen: () => (document.fullscreenElement ? document.exitFullscreen() : root.requestFullscreen()),
  play: () => {
    const playing = root.dataset.playing !== "true";
    showState({playing});
    send("play", playing);
  },
  gallery: () => {
    byId("gallery").showModal();
    send("gallery");
  },
  preset: (button) => {
    byId("gallery").close();
    choose("tab", "live");
    send("preset", button.value);
  },
  experiment: (button) => {
    choose("tab", "live");
    send("experiment", [button.value, Number(byId("lessons").querySelector(":checked")?.value ?? -1)]);
  },
};

function act(name, button) {
  if (actions[name]) actions[name](button);
  else send(name, button?.value ?? null);
}

document.addEventListener("click", (event) => {
  const control = event.target.closest("[data-do], [data-set], [data-toggle]");
  if (!control) return;
  const {do: action, set, toggle: name} = control.dataset;
  if (action) act(action, control);
  else if (set) choose(set, control.value);
  else toggle(name, control.getAttribute("value"));
  // After a click, Space should play or pause, and not press that button again.
  if (event.detail) control.blur();
});
byId("speed").onchange = (event) => send("speed", event.target.value);
byId("lessons").onchange = () => { byId("lessons").querySelector("[data-do=experiment]").disabled = false; };
byId("lessons").addEventListener("toggle", (event) => event.target.scrollIntoView({block: "nearest"}), true);

const KEYS = {" ": "play", k: "play", ArrowRight: "step", s: "step", r: "restart", f: "fullscreen"};
document.addEventListener("keydown", (event) => {
  const target = event.composedPath()[0], key = event.key.length === 1 ? event.key.toLowerCase() : event.key;
  if (target.matches?.("input, textarea, select") || document.querySelector("dialog[open]") || event.altKey) return;
  if (event.ctrlKey || event.metaKey) return key === "z" && send("undo");
  if (key === " " && target.matches?.("button, summary, a")) return;
  if (key === "p" || (key === "Escape" && root.dataset.present === "true")) toggle("present", null);
  else if (KEYS[key]) act(KEYS[key]);
  else return;
  event.preventDefault();
});

function notice({text, kind = "", button, action}) {
  const element = Object.assign(document.createElement("div"), {className: `notice ${kind}`});
  element.append(Object.assign(document.createElement("span"), {textContent: text}));
  if (button) {
    const control = element.appendChild(Object.assign(document.createElement("button"), {textContent: button}));
    control.dataset.do = action;
    control.classList.toggle("primary", kind === "breakdown");
  }
  return element;
}

let shownNotices = "[]";
Object.assign(handlers, {
  state: (state) => Object.keys(state).length && showState(state),
  speed(name) { byId("speed").value = name; },
  address: (values) => Object.entries(values).forEach(([name, value]) => remember(name, value)),
  notify: (text) => byId("messages").replaceChildren(...(text ? [notice({text, button: "Dismiss", action: "dismiss"})] : [])),
  notices(notices) {
    if (JSON.stringify(notices) === shownNotices) return;
    shownNotices = JSON.stringify(notices);
    byId("notices").replaceChildren(...notices.map(notice));
  },
  equation(parts) {
    const spans = parts.map(() => document.createElement("span"));
    byId("equation").replaceChildren(...spans);
    parts.forEach((latex, i) => {
      katex.render(latex, spans[i], {throwOnError: false});
      if (spans[i].scrollWidth > spans[i].clientWidth) spans[i].tabIndex = 0;
    });
  },
  html(fragments) {
    for (const [id, html] of Object.entries(fragments)) {
      const place = byId(id);
      place.innerHTML = html;
      for (const math of place.querySelectorAll(".math")) {
        katex.render(math.textContent, math, {throwOnError: false, displayMode: math.classList.contains("block")});
      }
      const focus = place.querySelector("[data-focus]");
      focus?.focus({preventScroll: true});
      focus?.scrollIntoView({block: focus.dataset.focus});
    }
  },
  save({name, content}) {
    const href = URL.createObjectURL(new Blob([content]));
    Object.assign(document.createElement("a"), {href, download: name}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  },
  ended(why) {
    if (root.dataset.ended) return;
    showState({ended: true, playing: false});
    byId("status").textContent = `${why} Reload the page to go on.`;
    byId("ended-why").textContent = why;
    byId("ended").showModal();
  },
});

function storedTheme() {
  try { return localStorage.getItem("spinodal-theme"); } catch { return null; }
}
const theme = query.get("theme") ?? storedTheme() ?? (matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light");
const bare = narrow.matches || asked("embed") || asked("present");
showState({dark: theme === "dark", embed: asked("embed"), present: asked("present"), side: bare ? "" : "settings"});
