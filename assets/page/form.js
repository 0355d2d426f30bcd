// Draws the fields that app/forms/form.py describes, and updates them in place so that focus and dragging survive.

const DRAG_INTERVAL_MS = 90, CLICK_HOLD_MS = 1000;
const BOXES = "textarea, input:not([type])";

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

function sliderFor(field, send, box) {
  const {log, zero} = field.slider;
  const range = make("input", {type: "range", ariaLabel: box ? `${field.label} slider` : field.label});
  const value = () => {
    const at = range.valueAsNumber;
    return !log ? at : zero && at < Number(range.min) + range.step / 2 ? 0 : Number((10 ** at).toPrecision(2));
  };
  let held = false, sentAt = 0, timer;
  const report = () => {
    clearTimeout(timer);
    sentAt = performance.now();
    send(value());
  };
  range.onpointerdown = () => { held = true; };
  range.onpointerup = range.onpointercancel = range.onblur = () => { held = false; };
  range.onchange = report;
  range.oninput = () => {
    range.ariaValueText = String(value());
    if (box) box.value = value() && Math.abs(value()) < 1e-3 ? value().toExponential() : value();
    clearTimeout(timer);
    if (!field.on_release) timer = setTimeout(report, sentAt + DRAG_INTERVAL_MS - performance.now());
  };
  // The server's answer to an earlier move must not pull the handle back.
  range.busy = () => held || performance.now() - sentAt < 2 * DRAG_INTERVAL_MS;
  range.show = ({low, high, step, at}) => {
    const [min, max] = log ? [Math.log10(low) - (zero ? step : 0), Math.log10(high)] : [low, high];
    Object.assign(range, {min, max, step});
    range.value = log ? (at > 0 ? Math.log10(at) : min) : at;
    range.ariaValueText = String(at);
  };
  return range;
}

function typed(field, send, id) {
  const long = field.kind === "text";
  const box = make(long ? "textarea" : "input", {id, spellcheck: false, autocomplete: "off", autocapitalize: "off"});
  let edited = false, accepted = "", sent;
  const report = () => {
    if (edited) sent = box.value;
    if (edited) send(field.kind === "list" ? sent.split(/\s*[,;×]\s*|(?<=\d)\s*x\s*|(?<=\d)\s+(?=\d)/).filter(Boolean) : sent);
    edited = false;
  };
  // Beside a slider the box is narrow, and grows so that no digit is cut off.
  const fit = () => box.style.setProperty("--digits", box.value.length);
  box.oninput = () => {
    edited = true;
    fit();
  };
  box.onblur = report;
  box.onkeydown = (event) => {
    if (event.key === "Escape") {
      [edited, sent, box.value] = [!field.withdraws && box.ariaInvalid === "true", undefined, accepted];
      if (field.withdraws) send(null);
      report();
    }
    if (event.key !== "Enter") return;
    event.preventDefault();
    edited = true;
    report();
  };
  const range = field.slider && sliderFor(field, (value) => { sent = undefined; send(value); }, box);
  if (field.focus) requestAnimationFrame(() => { box.focus(); box.select(); });
  return {
    parts: range ? [range, box] : [box],
    update(now) {
      if (range?.busy()) return setTimeout(() => this.update(this.latest), DRAG_INTERVAL_MS);
      range?.show(now.slider);
      accepted = now.value;
      box.placeholder = now.placeholder ?? "";
      // Another update may have replaced the sent text before its refusal came.
      if (!edited && now.error && sent !== undefined && box.value !== sent) box.value = sent;
      if (!edited && !now.error && box.value !== now.value) box.value = now.value;
      fit();
      box.ariaInvalid = String(Boolean(now.error));
    },
  };
}

const CONTROLS = {
  number: typed,
  text: typed,
  list: typed,
  slider(field, send, id) {
    const range = Object.assign(sliderFor(field, send), {id}), output = make("span", {className: "reading"});
    return {
      parts: [range, output],
      update(now) {
        if (!range.busy()) range.show(now.slider);
        range.ariaValueText = output.textContent = now.value;
      },
    };
  },
  select(_field, send, id) {
    const menu = make("select", {id, onchange: () => send(options[menu.selectedIndex][0])});
    let options = [];
    return {
      parts: [menu],
      update(now) {
        if (JSON.stringify(options) !== JSON.stringify(now.options)) {
          options = now.options;
          const groups = {};
          menu.replaceChildren();
          for (const [value, label] of options) {
            const title = now.groups?.[value];
            (title ? groups[title] ??= menu.appendChild(make("optgroup", {label: title})) : menu).append(new Option(label, value));
          }
        }
        menu.value = now.value;
      },
    };
  },
  choice(field, send, id) {
    const radios = field.options.map(([value]) => make("input", {type: "radio", name: id, onchange: () => send(value)}));
    const labels = field.options.map(([, label], i) => make("label", {}, radios[i], make("span", {}, label)));
    return {
      parts: [make("div", {className: "options", role: "radiogroup", ariaLabel: field.label}, ...labels)],
      update: (now) => radios.forEach((radio, i) => { radio.checked = now.options[i][0] === now.value; }),
    };
  },
  checks(field, send, id) {
    const report = () => send(field.options.filter((_, i) => boxes[i].checked).map(([value]) => value));
    const boxes = field.options.map(() => make("input", {type: "checkbox", name: id, onchange: report}));
    const labels = field.options.map(([, label], i) => make("label", {}, boxes[i], make("span", {}, label)));
    return {
      parts: [make("div", {className: "options", role: "group", ariaLabel: field.label}, ...labels)],
      update: (now) => boxes.forEach((box, i) => { box.checked = now.value.includes(now.options[i][0]); }),
    };
  },
  switch(_field, send, id) {
    const toggle = make("input", {id, type: "checkbox", role: "switch", onchange: () => send(toggle.checked)});
    return {parts: [toggle], update: (now) => { toggle.checked = now.value; }};
  },
};

function rowFor(field, model) {
  let sentAt = -Infinity;
  const send = (value) => {
    sentAt = performance.now();
    model.send_msg(JSON.stringify([field.key, value]));
  };
  const id = field.key.replace(/\W/g, "-");
  if (!CONTROLS[field.kind]) {
    const element = make({button: "button", heading: "h2", note: "p"}[field.kind], {title: field.help ?? ""});
    element.classList.toggle("primary", Boolean(field.primary));
    element.classList.toggle("exact", Boolean(field.exact));
    element.dataset.key = field.key;
    const error = make("p", {className: "refusal", role: "alert"});
    if (field.kind === "button") element.onclick = () => {
      if (field.closes_fold) element.closest("details").open = false;
      send(true);
    };
    return {
      element,
      error,
      update(now) {
        Object.assign(element, {textContent: now.label, disabled: Boolean(now.disabled)});
        error.textContent = now.error ?? "";
      },
    };
  }
  const control = CONTROLS[field.kind](field, send, id);
  const help = make("p", {className: "help", id: `${id}-help`, hidden: true});
  const error = make("p", {className: "refusal", id: `${id}-error`, role: "alert"});
  const remark = make("p", {className: "remark", id: `${id}-remark`, role: "status"});
  const why = make("button", {className: "why", textContent: "?", ariaLabel: `About ${field.label}`, ariaExpanded: "false"});
  why.onclick = () => {
    help.hidden = !help.hidden;
    why.ariaExpanded = String(!help.hidden);
  };
  const label = ["choice", "checks"].includes(field.kind) ? make("span") : make("label", {htmlFor: id});
  label.className = "name";
  label.append(field.label, make("span", {className: "unseen"}, field.owner ? ` of ${field.owner}` : ""));
  const element = make("div", {className: `field ${field.kind}`}, label, make("div", {className: "control"}, ...control.parts), why, help, error, remark);
  element.dataset.key = field.key;
  const reading = make("span", {className: "reading", id: `${id}-reading`});
  if (field.reading) label.after(reading);
  element.classList.toggle("derived", Boolean(field.reading));
  if (field.removable) {
    const ariaLabel = `Remove ${label.textContent}`;
    const remove = make("button", {className: "remove", textContent: "×", ariaLabel, title: ariaLabel, onclick: () => send("")});
    remove.onpointerdown = (event) => event.preventDefault();  // leaving the box would send what is about to be removed
    why.before(remove);
    element.classList.add("text");
  }
  const inputs = element.querySelectorAll("input, select, textarea");
  for (const input of inputs) input.setAttribute("aria-describedby", `${reading.id} ${error.id} ${remark.id} ${help.id}`);
  return {
    element,
    read(readings) {
      reading.textContent = readings[field.key] ?? control.latest.reading ?? "";
    },
    update(now) {
      control.latest = now;
      // The server's answer to an earlier input must not undo a click that it has yet to see.
      const wait = sentAt + CLICK_HOLD_MS - performance.now();
      if (wait > 0 && !now.error && ["switch", "choice", "checks"].includes(field.kind)) setTimeout(() => control.update(control.latest), wait);
      else control.update(now);
      label.title = help.textContent = now.help ?? "";
      why.hidden = !now.help;
      if (error.textContent !== (now.error ?? "")) error.textContent = now.error ?? "";
      if (remark.textContent !== (now.remark ?? "")) remark.textContent = now.remark ?? "";
      for (const input of inputs) input.disabled = Boolean(now.disabled);
    },
  };
}

// Reorders only what is out of place, since moving an element takes the focus from it.
function arrange(parent, children) {
  for (const child of [...parent.children]) if (!children.includes(child)) child.remove();
  children.forEach((child, i) => {
    if (parent.children[i] !== child) parent.insertBefore(child, parent.children[i] ?? null);
  });
}

export function render({model}) {
  const form = make("div", {className: model.inline ? "form inline" : "form"});
  const folds = new Map();
  let rows = new Map();
  const read = () => {
    const readings = JSON.parse(model.readings);
    for (const row of rows.values()) row.read?.(readings);
  };
  const draw = () => {
    const before = rows, groups = new Map([["", []]]);
    const typing = form.querySelector(`:is(${BOXES}):focus`), typedKey = typing?.closest(".field").dataset.key;
    rows = new Map();
    for (const field of JSON.parse(model.spec).fields) {
      const {slider = {}, kind, fold = ""} = field;
      const shape = [field.key, kind, CONTROLS[kind] && field.label, slider.log, field.removable, ["choice", "checks"].includes(kind) && field.options].join();
      const row = before.get(shape) ?? rowFor(field, model);
      row.update(field);
      rows.set(shape, row);
      if (!groups.has(fold)) {
        if (!folds.has(fold)) folds.set(fold, make("details", {}, make("summary", {}, fold)));
        groups.set(fold, [folds.get(fold).firstChild]);
        groups.get("").push(folds.get(fold));
      }
      if (fold && field.error) folds.get(fold).open = true;
      groups.get(fold).push(row.element, ...(field.error && row.error ? [row.error] : []));
    }
    for (const [fold, children] of groups) arrange(fold ? folds.get(fold) : form, children);
    read();
    // A number that becomes a formula gets another box, as does a formula that becomes a number.
    if (typing && !typing.isConnected) {
      const box = [...rows.values()].find((row) => row.element.dataset.key === typedKey)?.element.querySelector(BOXES);
      box?.focus();
      box?.setSelectionRange(box.value.length, box.value.length);
    }
  };
  model.on("spec", draw);
  model.on("readings", read);
  draw();
  return form;
}
