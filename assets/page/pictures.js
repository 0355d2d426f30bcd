// Puts each field into its Bokeh plot, and draws its colour bar.

const LEVELS = 65535;
const pictures = {}, palettes = {};

function showColours(name, picture) {
  const figure = byId(name), colours = palettes[picture.palette];
  setModel(`${name}-colours`, {palette: colours});
  figure.querySelector(".bar i").style.background = `linear-gradient(to var(--towards, top), ${colours.filter((_, i) => i % 15 === 0)})`;
  const labels = picture.ticks.map((text) => Object.assign(document.createElement("span"), {textContent: text}));
  figure.querySelector(".bar div").replaceChildren(...labels.reverse());
}

function showPicture(name, picture) {
  if (!modelNamed(`${name}-colours`)) return;
  const {values, low, high, lengths} = picture, before = pictures[name];
  pictures[name] = picture;
  if (picture.palette + picture.ticks !== before?.palette + before?.ticks) showColours(name, picture);
  setModel(`${name}-x`, {start: 0, end: lengths[0]});
  const flat = lengths.length === 1;
  if (flat !== (before?.lengths.length === 1)) {
    setModel(flat ? `${name}-image` : `${name}-curve`, {data: flat ? {image: [], x: [], y: [], dw: [], dh: []} : {x: [], y: [], floor: []}});
  }
  if (flat) {
    const y = Float64Array.from(values, (value) => low + (value / LEVELS) * (high - low));
    const margin = 0.04 * (high - low);
    setModel(`${name}-y`, {start: low - margin, end: high + margin});
    setModel(`${name}-curve`, {data: {x: y.map((_, i) => i * picture.spacings[0]), y, floor: y.map(() => low - margin)}});
  } else {
    // Grid point i lies at i times the spacing, in the middle of its pixel; the box wraps, so one more closes it.
    const [rows, columns] = values.shape, [dx, dy] = picture.spacings;
    const closed = new Uint16Array((rows + 1) * (columns + 1));
    for (let j = 0; j <= rows; j++) {
      const row = values.subarray((j % rows) * columns, ((j % rows) + 1) * columns);
      closed.set(row, j * (columns + 1));
      closed[j * (columns + 1) + columns] = row[0];
    }
    const image = Bokeh.require("core/util/ndarray").ndarray(closed, {dtype: "uint16", shape: [rows + 1, columns + 1]});
    setModel(`${name}-y`, {start: 0, end: lengths[1]});
    setModel(`${name}-image`, {data: {image: [image], x: [-dx / 2], y: [-dy / 2], dw: [(columns + 1) * dx], dh: [(rows + 1) * dy]}});
    const style = byId(name).style, aspect = String(Math.min(Math.max(lengths[0] / lengths[1], 1 / 20), 20));
    if (style.getPropertyValue("--aspect") !== aspect) style.setProperty("--aspect", aspect);
  }
  showReadout(name);
}

handlers.palettes = (more) => Object.assign(palettes, more);
handlers.pictures = (all) => Object.entries(all).forEach(([name, picture]) => showPicture(name, picture));
