// The surface of a film and the isosurface of a 3D field, drawn by the copy of Plotly that Panel ships.

let plotly = null, latestScene = null, turning = false;

function drawScene() {
  const scene = latestScene, style = getComputedStyle(root), colours = palettes[scene.palette];
  const colour = (name) => style.getPropertyValue(name).trim();
  const [width, depth, height] = scene.lengths, widest = Math.max(...scene.lengths);
  let trace;
  if (scene.heights) {
    const [rows, columns] = scene.heights.shape;
    trace = {
      type: "surface",
      x: Array.from({length: columns}, (_, i) => scene.origins[0] + i * scene.spacings[0]),
      y: Array.from({length: rows}, (_, j) => scene.origins[1] + j * scene.spacings[1]),
      z: Array.from({length: rows}, (_, j) => scene.heights.subarray(j * columns, (j + 1) * columns)),
      colorscale: Array.from({length: 18}, (_, i) => [i / 17, colours[i * 15]]),
      cmin: scene.low, cmax: scene.high, showscale: false,
    };
  } else {
    const {x, y, z, i, j, k} = scene;
    trace = {type: "mesh3d", x, y, z, i, j, k, color: colours[scene.shade], lighting: {ambient: 0.5, specular: 0.3}, hoverinfo: "skip"};
  }
  const axis = (text, range) => ({title: {text}, range, color: colour("--muted"), gridcolor: colour("--edge"), showspikes: false});
  const sameKind = byId("scene").data?.[0].type === trace.type;
  Plotly.react("scene", [trace], {
    margin: {l: 0, r: 0, t: 0, b: 0}, paper_bgcolor: colour("--surface"), uirevision: trace.type,
    scene: {
      xaxis: axis("x", [0, width]), yaxis: axis("y", [0, depth]),
      zaxis: height ? axis("z", [0, height]) : axis(scene.symbol, [scene.low, scene.high]),
      aspectmode: "manual", aspectratio: {x: width / widest, y: depth / widest, z: height ? height / widest : 0.25},
      camera: (sameKind ? byId("scene")._fullLayout?.scene._scene?.getCamera() : null) ?? {eye: height ? {x: 1.35, y: -1.75, z: 0.9} : {x: 0.7, y: -1.25, z: 0.95}, center: {x: 0, y: 0, z: -0.15}},
    },
  }, {displayModeBar: false});
}

handlers.scene = (scene) => {
  latestScene = scene;
  plotly ??= new Promise((onload) => {
    document.head.append(Object.assign(document.createElement("script"), {src: root.dataset.plotly, onload}));
    new ResizeObserver(() => byId("scene").data && byId("scene").offsetWidth && Plotly.Plots.resize("scene")).observe(byId("scene"));
  });
  // Redrawing would interrupt a drag.
  if (!turning) plotly.then(() => latestScene === scene && drawScene());
};
byId("scene").addEventListener("pointerdown", () => { turning = true; });
for (const end of ["pointerup", "pointercancel"]) addEventListener(end, () => { turning = false; });
