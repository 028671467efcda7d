// Draws the charts of charts.py with Plotly. Times are readings of the log's own clock, in
// seconds, so a chart looks the same in every reader's time zone.
"use strict";

const HOUR = 3600;
const DAY = 24 * HOUR;
const SPANS = { Minute: 60, Hour: HOUR, Day: DAY, Week: 7 * DAY, Month: 30 * DAY };
const GRID = "#e7ecf0";
const ALARM = "#b84a00";
const INK = "#1b2530";
const RULE = "#c5ced6";
const SOFT = "#566371";

// Plotly reads tags and entities in its labels, and some labels come from the user's file.
const asText = (label) => label.replace(/[&<>%$]/g, (char) => `&#${char.charCodeAt(0)};`);

function figure(value) {
  const maximumFractionDigits = value >= 100 ? 0 : value >= 10 ? 1 : value >= 0.1 ? 2 : 4;
  return value.toLocaleString("en", { maximumFractionDigits });
}

function unpack(text) {
  const bytes = Uint8Array.from(atob(text), (char) => char.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

/** How times are placed and labelled: in a plain unit, or as dates. */
function timeAxis(chart) {
  if (chart.unit) {
    const [unit, size] = chart.unit;
    const layout = { ticksuffix: ` ${unit}`, exponentformat: "none", hoverformat: ",.3~f" };
    return { to: (t) => t / size, from: (x) => x * size, layout };
  }
  const clock = chart.dt < 1 ? "%H:%M:%S.%L" : chart.dt < 60 ? "%H:%M:%S" : "%H:%M";
  const day = chart.weekday ?? "%a %-d %b";
  const ticks = [
    [999, `%H:%M:%S.%L\n${day}`],
    [59e3, `%H:%M:%S\n${day}`],
    [1000 * DAY - 1, `%H:%M\n${day}`],
    [20e3 * DAY, chart.weekday ?? "%a %-d\n%b %Y"],
    [null, "%b\n%Y"],
  ];
  return {
    // As text, since Plotly would put a number on the reader's own clock.
    to: (t) => new Date(Math.round(1000 * t)).toISOString().slice(0, -1),
    from: (x) => Date.parse(`${x.length > 10 ? x.replace(" ", "T") : `${x}T00:00`}Z`) / 1000,
    layout: {
      type: "date",
      hoverformat: `${chart.weekday ?? `${day} %Y`} ${chart.dt < DAY ? clock : ""}`,
      tickformatstops: ticks.map(([most, value]) => ({ dtickrange: [null, most], value })),
      ...(chart.weekday && { ticklabelmode: "period", nticks: 8 }),
    },
  };
}

/** The points within a range. If they outnumber `most`, the highest of each round window. */
function visible(chart, [from, to], most) {
  const first = Math.max(chart.times.findLastIndex((t) => t <= from), 0);
  const last = chart.times.findIndex((t, index) => index > first && t >= to);
  const end = last < 0 ? chart.times.length : last + 1;
  const windows = end - first > most ? chart.windows : [];
  const fits = ([length]) => (to - from) / length <= most;
  const [width, window] = windows.find(fits) ?? windows.at(-1) ?? [];
  const windowOf = (k) => Math.floor(chart.times[k] / width);
  const starts = [];
  for (let k = first; k < end; k++) {
    if (!width || k === first || windowOf(k) !== windowOf(k - 1)) starts.push(k);
  }
  const highest = (values) =>
    starts.map((start, index) => {
      let top = NaN;
      for (let k = start; k < (starts[index + 1] ?? end); k++) {
        if (values[k] > top || Number.isNaN(top)) top = values[k];
      }
      return Number.isNaN(top) ? null : top;
    });
  return {
    times: starts.map((k) => chart.times[k]),
    rows: chart.series.map((series) => series.rows.map(highest)),
    window: window ?? chart.step,
  };
}

/** The outline of a band, with a separate loop for each run between gaps. */
function outline(x, lower, upper, steps) {
  const points = [];
  for (let start = 0, end = 0; end <= x.length; end++) {
    if (end < x.length && lower[end] !== null) continue;
    const run = x.slice(start, end);
    const edge = (y) =>
      run.flatMap((_, k) => run.slice(k, k + (steps ? 2 : 1)).map((at) => [at, y[start + k]]));
    if (end > start) points.push(...edge(lower), ...edge(upper).reverse(), [null, null]);
    start = end + 1;
  }
  return { x: points.map(([at]) => at), y: points.map(([, value]) => value) };
}

function traces(chart, x, rows) {
  return chart.series.flatMap(({ name, colour, kind }, index) => {
    const [y, upper] = rows[index];
    const describe = (value, k) => figure(value) + (upper ? ` to ${figure(upper[k])}` : "");
    const text = y.map((value, k) => (value === null ? "" : describe(value, k)));
    const line = { color: colour, width: kind === "line" ? 2 : 1.1, shape: chart.steps };
    const look = { name: asText(name), legendgroup: `${index}`, mode: "lines" };
    const trace = { ...look, x, y, text, line, hovertemplate: "%{text}" };
    if (kind === "band") {
      const fill = { fill: "toself", fillcolor: `${colour}2e`, line: { width: 0 } };
      return [
        { ...look, ...fill, ...outline(x, y, upper, chart.steps), hoverinfo: "skip" },
        { ...trace, line: { color: "transparent" }, showlegend: false },
      ];
    }
    if (kind === "bars") {
      Object.assign(line, { width: 0.8, shape: chart.steps ?? chart.bars });
      const yaxis = chart.series.length > 1 ? "y2" : "y";
      return { ...trace, yaxis, fill: "tozeroy", fillcolor: `${colour}66` };
    }
    return { ...trace, mode: x.length < 30 && !chart.steps ? "lines+markers" : "lines" };
  });
}

function layout(chart, axis, range, narrow) {
  const bars = chart.series.find((series) => series.kind === "bars");
  const stacked = bars && chart.series.length > 1;
  const vertical = (text, domain) => ({
    domain,
    title: { text: narrow ? "" : asText(text), standoff: 8 },
    rangemode: "tozero",
    fixedrange: true,
    ticksuffix: " ",
    automargin: true,
    gridcolor: GRID,
    zerolinecolor: RULE,
  });
  return {
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: SOFT },
    margin: { l: narrow ? 30 : 56, r: 10, t: 10, b: 44 },
    // On a touch screen a drag must scroll the page, so the buttons zoom.
    dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
    hovermode: "x unified",
    hoversubplots: "axis",
    hoverlabel: { namelength: -1, bgcolor: "#fff", bordercolor: RULE, font: { color: INK } },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1.01, yanchor: "bottom", traceorder: "normal" },
    xaxis: {
      range: range.map(axis.to),
      anchor: stacked ? "y2" : "y",
      gridcolor: GRID,
      zeroline: false,
      tickangle: 0,
      nticks: narrow ? 5 : 10,
      spikecolor: SOFT,
      spikethickness: -1,
      ...axis.layout,
    },
    yaxis: vertical(bars && !stacked ? bars.name : chart.title, [stacked ? 0.27 : 0, 1]),
    ...(stacked && { yaxis2: { ...vertical("arrivals", [0, 0.2]), nticks: 3 } }),
    ...marks(chart, axis, range),
  };
}

/** The exact peak, and the shading of what is forecast, as far as they are in view. */
function marks({ peak, now }, axis, [from, to]) {
  const [shapes, annotations] = [[], []];
  if (now < to) {
    const x = axis.to(Math.max(now, from));
    const area = { x0: x, x1: axis.to(to), yref: "paper", y0: 0, y1: 1 };
    const corner = { x, xanchor: "left", y: 1, yref: "paper" };
    shapes.push({ type: "rect", ...area, fillcolor: "#0072b20d", line: { width: 0 } });
    annotations.push({ text: "forecast", ...corner, showarrow: false });
  }
  if (from <= peak?.t && peak.t <= to) {
    const inward = peak.t > (from + to) / 2 ? -30 : 30;
    const arrow = { ax: inward, ay: -16, arrowhead: 6, arrowwidth: 1.2, arrowcolor: ALARM };
    const point = { x: axis.to(peak.t), y: peak.value };
    annotations.push({ text: peak.label, ...point, ...arrow, font: { color: ALARM } });
  }
  return { shapes, annotations };
}

function draw(holder, chart) {
  chart.times = Array.from(unpack(chart.t), (steps) => chart.start + chart.dt * steps);
  for (const series of chart.series) series.rows = series.values.map(unpack);
  const end = Math.max(chart.times.at(-1), chart.times[0] + chart.dt);
  const whole = chart.range ?? [chart.times[0], end];
  const [plot, tools, hint] = [".plot", ".tools", ".hint"].map((s) => holder.querySelector(s));
  const axis = timeAxis(chart);
  let range = whole;

  function show(centre, span) {
    const width = Math.min(Math.max(span, 2 * chart.dt), whole[1] - whole[0]);
    const from = Math.min(Math.max(centre - width / 2, whole[0]), whole[1] - width);
    range = [from, from + width];
    const view = visible(chart, range, Math.max(1.3 * plot.clientWidth, 800));
    hint.textContent = view.window ? `Showing the highest value in each ${view.window}.` : "";
    const config = { displayModeBar: false, doubleClick: false, showTips: false, responsive: true };
    const data = traces(chart, view.times.map(axis.to), view.rows);
    Plotly.react(plot, data, layout(chart, axis, range, plot.clientWidth < 520), config);
  }
  const showAll = () => show(whole[0], Infinity);
  const centre = () => (range[0] + range[1]) / 2;
  const span = () => range[1] - range[0];
  const total = span();

  function button(label, description, action) {
    const properties = { textContent: label, title: description, ariaLabel: description };
    const element = Object.assign(document.createElement("button"), properties);
    tools.appendChild(element).addEventListener("click", action);
  }
  const isUseful = ([, length]) => 4 * chart.dt <= length && 1.5 * length < total;
  const spans = Object.entries(SPANS).filter(isUseful);
  for (const [name, length] of spans.slice(-3)) {
    const focus = () => (span() < total ? centre() : chart.peak?.t ?? chart.now ?? centre());
    // Up to a day, the view keeps to the clock: a whole day runs from midnight to midnight.
    const aligned = (t) => (length > DAY ? t : (Math.floor(t / length) + 0.5) * length);
    button(name, `Show one ${name.toLowerCase()}`, () => show(aligned(focus()), length));
  }
  button("All", "Show everything", showAll);
  if (spans.length) {
    button("‹", "Move back", () => show(centre() - span(), span()));
    button("›", "Move on", () => show(centre() + span(), span()));
  }

  holder.classList.add("live");
  showAll();
  plot.on("plotly_doubleclick", showAll);
  plot.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change || "xaxis.range[1]" in change)) return;
    const [from, to] = plot.layout.xaxis.range.map(axis.from);
    show((from + to) / 2, to - from);
  });
}

const charts = JSON.parse(document.getElementById("charts").textContent);
for (const [name, chart] of Object.entries(charts)) draw(document.getElementById(name), chart);
