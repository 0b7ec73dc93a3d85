// Draws the explorers of a built page. Python computed every value (see notebook/static.py);
// this script only looks them up.
"use strict";

(function () {
  const size = Number(getComputedStyle(document.documentElement).getPropertyValue("--explorer-text")) || 14;
  const FONT = { family: '"Open Sans", verdana, arial, sans-serif', size, color: "#222" };

  // Plotly reads a few HTML tags in its labels. Ours are plain text.
  const plain = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;");

  function trace(parts, position) {
    const [look, x, y, sizes] = parts[position].map((index) => parts[index]);
    const [name, color, kind] = look;
    const common = { name: plain(name), x, y, marker: { color }, hovertemplate: "%{x}, %{y}" };
    if (kind === "bars") return { ...common, type: "bar" };
    if (kind === "points") {
      const size = sizes.length > 1 ? sizes : sizes[0];
      return { ...common, mode: "markers", marker: { color, size, opacity: 1, line: { width: 0 } } };
    }
    return { ...common, mode: "lines", line: { color, dash: kind === "dashed" ? "dash" : "solid" } };
  }

  function heatmap(data, [label, reach, ...arrays]) {
    const [x, y, values] = arrays.map((index) => data.parts[index]);
    const z = y.map((_, row) => values.slice(row * x.length, (row + 1) * x.length));
    const colorbar = { title: { text: plain(label), side: "right" }, thickness: 12 };
    const [, [, white], blue] = data.diverging;
    const [zmin, colorscale] = values.some((value) => value < 0) ? [-reach, data.diverging] : [0, [[0, white], blue]];
    return { type: "heatmap", x, y, z, zmin, zmax: reach, colorscale, colorbar };
  }

  // Plotly cuts off a title that is longer than its plot, so we break it into lines.
  function title(label, room) {
    const ruler = document.createElement("canvas").getContext("2d");
    ruler.font = `${FONT.size}px ${FONT.family}`;
    const lines = [];
    for (const word of label.split(" ")) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length && ruler.measureText(longer).width <= room) lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return { text: lines.map(plain).join("<br>"), font: FONT, standoff: 6 };
  }

  // Over a decade or so, plotly would label 0.2 and 20 alike, with a small "2". Name such ticks in full.
  function logTicks(low, high, fixed) {
    if (high / low >= 2e5) return {};
    if (fixed || high / low > 30) return { dtick: 1 };
    if (!(high / low > 5)) return {};
    const first = 10 ** Math.floor(Math.log10(low));
    return { tickvals: [1, 2, 5, 10, 20, 50, 100, 200].map((step) => step * first) };
  }

  function axis(title, range, log, values) {
    const shown = values.filter((value) => value !== null && (!log || value > 0));
    const [low, high] = range ?? [Math.min, Math.max].map((end) => shown.reduce((a, b) => end(a, b), shown[0]));
    const hasBothSigns = Math.min(-low, high) > (high - low) / 20;
    return {
      title,
      type: log ? "log" : "linear",
      range: range ? range.map((end) => (log ? Math.log10(end) : end)) : undefined,
      exponentformat: "power",
      ...(log ? logTicks(low, high, Boolean(range)) : {}),
      fixedrange: true, // so that a swipe over the plot scrolls the page
      automargin: true,
      gridcolor: "#e6e8eb",
      zeroline: !log && hasBothSigns,
      zerolinecolor: "#8a94a0",
      zerolinewidth: 1,
    };
  }

  function drawPanel(panel, data, [axesAt, shadeAt, ...curves]) {
    const axes = data.parts[axesAt];
    const shade = data.parts[shadeAt];
    const band = { type: "rect", yref: "paper", x0: shade[0], x1: shade[1], y0: 0, y1: 1 };
    const fill = { fillcolor: data.shade, opacity: 0.3, line: { width: 0 }, layer: "above" };
    const traces = curves.map((position) => trace(data.parts, position));
    const [legend, plot] = panel.children;
    legend.replaceChildren(...curves.flatMap((position) => legendEntry(data.parts, position)));
    const [width, height] = [plot.clientWidth, plot.clientHeight];
    const layout = {
      width,
      height,
      margin: { l: 50, r: 12, t: 8, b: 42 },
      font: FONT,
      xaxis: axis(title(axes.x_label, width - 70), axes.x_range, axes.log_x, traces.flatMap((each) => each.x)),
      yaxis: axis(title(axes.y_label, height - 45), axes.y_range, axes.log_y, traces.flatMap((each) => each.y)),
      shapes: shade.length ? [{ ...band, ...fill }] : [],
      showlegend: false,
      bargap: 0.1,
      hovermode: data.drag ? false : "closest",
    };
    if (axes.map) traces.unshift(heatmap(data, axes.map));
    Plotly.react(plot, traces, layout, { displayModeBar: false });
  }

  // The legend is text above the plot, so it can neither cover the data nor take a drag.
  function legendEntry(parts, position) {
    const [name, color, kind] = parts[parts[position][0]];
    const key = element("i");
    key.className = kind;
    key.style.color = color;
    return name && !name.startsWith("_") ? [element("span", key, name)] : [];
  }

  function element(tag, ...children) {
    const made = document.createElement(tag);
    made.append(...children);
    return made;
  }

  // Keep the first of two ordered sliders below the second, by pushing the one not being moved.
  function push(data, inputs, moved) {
    const [low, high] = data.ordered.map((name) => data.controls.findIndex((c) => c.name === name));
    const value = (i) => data.controls[i].values[inputs[i].value];
    while (value(low) >= value(high)) {
      if (moved === inputs[high]) inputs[low].stepDown();
      else inputs[high].stepUp();
    }
  }

  // Dragging on a plot moves two sliders to the stops nearest the pointer.
  function enableDrag(plot, data, inputs, draw) {
    function follow(event) {
      const box = plot.querySelector(".nsewdrag").getBoundingClientRect();
      const shares = [(event.clientX - box.left) / box.width, (box.bottom - event.clientY) / box.height];
      [plot.layout.xaxis.range, plot.layout.yaxis.range].forEach(([low, high], axis) => {
        const i = data.controls.findIndex((control) => control.name === data.drag[axis]);
        const gaps = data.controls[i].values.map((v) => Math.abs(v - low - shares[axis] * (high - low)));
        inputs[i].value = gaps.indexOf(Math.min(...gaps));
      });
      draw();
    }
    plot.classList.add("explorer-drag");
    plot.addEventListener("pointerdown", (event) => {
      if (!event.target.matches(".nsewdrag")) return;
      event.preventDefault();
      plot.setPointerCapture(event.pointerId);
      follow(event);
    });
    plot.addEventListener("pointermove", (event) => plot.hasPointerCapture(event.pointerId) && follow(event));
  }

  function start(root) {
    const data = JSON.parse(root.querySelector(".explorer-data").textContent);
    const inputs = [...root.querySelectorAll(".explorer-controls :is(input, select)")];
    const readouts = root.querySelector(".explorer-readouts");
    const panels = root.querySelector(".explorer-panels");

    function draw(event) {
      if (data.ordered) push(data, inputs, event && event.target);
      let index = 0;
      data.controls.forEach((control, i) => {
        const input = inputs[i];
        index = index * control.values.length + Number(input.value);
        if (input.type !== "range") return;
        input.previousElementSibling.textContent = control.texts[input.value];
        input.setAttribute("aria-valuetext", control.texts[input.value]);
      });
      const [plots, labels, texts] = data.states[index];
      readouts.replaceChildren(
        ...data.parts[labels].map((label, i) =>
          element("div", element("span", label), element("b", data.parts[texts[i]])),
        ),
      );
      while (panels.children.length > plots.length) panels.lastChild.remove();
      while (panels.children.length < plots.length) panels.append(element("div", element("p"), element("div")));
      if (!panels.offsetWidth) return; // it is folded away, and is drawn when it gets a size
      plots.forEach((plot, i) => drawPanel(panels.children[i], data, plot));
    }

    panels.replaceChildren();
    root.classList.add("explorer-ready");
    root.classList.toggle("explorer-with-drag", Boolean(data.drag));
    root.addEventListener("input", draw);
    root.addEventListener("redraw", () => draw());
    new ResizeObserver(() => requestAnimationFrame(() => draw())).observe(panels);
    window.addEventListener("pageshow", () => draw()); // the browser may restore the sliders
    draw();
    if (data.drag) enableDrag(panels.firstChild.lastChild, data, inputs, draw);
  }

  document.addEventListener("DOMContentLoaded", () => {
    document.querySelectorAll(".explorer").forEach(start);
  });
})();
