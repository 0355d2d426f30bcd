// Buttons and panels. The page's state lives in the data attributes of <html>, where CSS reads it.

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
  choosePlots();
}

// A lesson names the plots that it is about. Otherwise all that apply are shown, or the chief ones where room is short.
function choosePlots() {
  const on = (name) => root.dataset[name] === "true", sheet = narrow.matches && Boolean(root.dataset.side);
  const applies = [...(root.dataset.traces ?? "energy mobility").split(" "), ...(on("theory") ? ["spectrum", "length"] : [])];
  const among = (names) => names.filter((name) => applies.includes(name)), named = among((root.dataset.plots ?? "").split(" "));
  const chief = on("theory") ? ["spectrum", "length"] : among(["energy", "mean", on("splitting") ? "mobility" : "", "steps"]).slice(0, 2);
  const cut = on("cut") ? ["cut"] : [];
  const shown = named.length ? [...named, ...cut] : [...cut, ...(on("present") || sheet ? chief : applies)];
  if (root.dataset.shown === shown.join(" ")) return;
  Object.assign(root.dataset, {shown: shown.join(" "), crowded: shown.length > 3});
  for (const figure of byId("traces").children) {
    figure.style.order = shown.indexOf(figure.dataset.plot);
    figure.hidden = figure.style.order < 0;
  }
}
narrow.onchange = () => showState({folded: narrow.matches});

function choose(name, value) {
  showState(name === "theory" ? {theory: value, plots: ""} : {[name]: value});
  send(name, value);
  if (name === "present" && root.dataset.side !== "lessons") choose("side", value || narrow.matches ? "" : "settings");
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
  history.replaceState(history.state, "", address);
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
  flip: (button) => showState({[button.value]: root.dataset[button.value] !== "true"}),
  reload: () => location.reload(),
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

Object.assign(handlers, {
  state: (state) => Object.keys(state).length && showState(state),
  speed(name) { byId("speed").value = name; },
  address: (values) => Object.entries(values).forEach(([name, value]) => remember(name, value)),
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
showState({dark: theme === "dark", embed: asked("embed"), present: asked("present"), side: bare ? "" : "settings", folded: narrow.matches, splitting: true});
