// The table of items, and the chosen item's chart. Users' text only ever goes into textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const BLUE = "#1f6fb2", ORANGE = "#c8641b", GREY = "#6b7280";
const FLAGGED = 1; // the last urgency that is coloured
const labels = data.headers.map((header) => header.replaceAll("_", " "));
const cellOf = (item, header) => data.rows[item][data.headers.indexOf(header)] ?? "";
const numbers = (text) => text.split(",").map((part) => (part === "" ? null : Number(part)));
const toNumber = (cell) => (cell === "" ? null : Number(cell.replace(/[,%]/g, "")));
const levels = numbers(data.levels);
let chosen = null;
let chart = null;

function element(tag, text) {
  const node = document.createElement(tag);
  node.textContent = text;
  return node;
}

function column(header, index) {
  const text = (cell) => element("span", data.rows[cell.getData().id][index]);
  const common = { title: labels[index], field: header, formatter: text };
  if (!data.numeric[index]) {
    const wide = header === "notes";
    return { ...common, sorter: "string", minWidth: wide ? 220 : 150, widthGrow: wide ? 3 : 1.5 };
  }
  return {
    ...common,
    sorter: "number",
    sorterParams: { alignEmptyValues: "bottom" },
    headerSortStartingDir: "desc",
    hozAlign: "right",
    headerHozAlign: "right",
    width: 102,
  };
}

function record(item) {
  const fields = { id: item, words: "" };
  data.headers.forEach((header, index) => {
    const cell = data.rows[item][index];
    fields[header] = data.numeric[index] ? toNumber(cell) : cell;
    if (!data.numeric[index]) fields.words += `${cell.toLowerCase()}\n`;
  });
  return fields;
}

function colour(row) {
  const item = row.getData().id;
  row.getElement().classList.toggle("flagged", data.urgency[item] <= FLAGGED);
  row.getElement().classList.toggle("chosen", item === chosen);
}

const table = new Tabulator("#items", {
  data: data.order.map(record),
  columns: data.headers.map(column).filter((_, index) => data.inTable[index]),
  layout: "fitColumns",
  height: Math.min(340, 75 + 26 * data.rows.length),
  headerSortTristate: true,
  keybindings: false,
  placeholder: "No item matches.",
  rowFormatter: colour,
});

function choose(row) {
  const before = chosen;
  chosen = row.getData().id;
  if (before !== null) colour(table.getRow(before));
  colour(row);
  const place = cellOf(chosen, "location");
  byId("name").textContent = cellOf(chosen, "item") + (place && ` at ${place}`);
  byId("notes").textContent = cellOf(chosen, "notes");
  const facts = data.headers.flatMap((header, index) => {
    const cell = data.rows[chosen][index];
    const isListed = header === "order_up_to" || header === "order_quantity" || !data.inTable[index];
    return isListed && cell ? [element("dt", labels[index]), element("dd", cell)] : [];
  });
  byId("facts").replaceChildren(...facts);
  draw();
}

function draw() {
  const ahead = data.times.length - data.past;
  const outlook = numbers(data.outlooks[chosen]);
  const coming = (values) => [...Array(data.past).fill(null), ...values];
  const [low, mean, high] = [0, 1, 2].map((k) => coming(outlook.slice(k * ahead, (k + 1) * ahead)));
  const cover = data.covers[chosen];
  const share = levels[chosen] === null ? null : levels[chosen] / cover;
  const level = coming(Array.from({ length: ahead }, (_, k) => (k < cover ? share : null)));
  const history = [...numbers(data.histories[chosen]), ...Array(ahead).fill(null)];
  const edge = { stroke: "#1f6fb255", points: { show: false } };
  const when = data.dated ? { label: "date", value: "{YYYY}-{MM}-{DD}" } : { label: data.period };
  const options = {
    width: byId("chart").clientWidth,
    height: 260,
    tzDate: (seconds) => uPlot.tzDate(new Date(seconds * 1000), "Etc/UTC"),
    scales: { x: { time: data.dated }, y: { range: (_, __, most) => [0, 1.05 * most || 1] } },
    axes: [{}, { size: 70 }],
    series: [
      when,
      { label: "demand", stroke: GREY, width: 1.5, points: { size: 3, space: 4 } },
      { label: "forecast", stroke: BLUE, width: 2, points: { show: false } },
      { label: "high", ...edge },
      { label: "low", ...edge },
      { label: `level per ${data.period}`, stroke: ORANGE, width: 2, points: { show: true, size: 4 } },
    ],
    bands: [{ series: [3, 4], fill: "#1f6fb230" }],
  };
  chart?.destroy();
  chart = new uPlot(options, [data.times, history, mean, high, low, level], byId("chart"));
}

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const onlyOrders = byId("only-orders").checked;
  table.setFilter(
    (item) => words.every((word) => item.words.includes(word)) && (!onlyOrders || item.order_quantity > 0),
  );
  const rows = table.getRows("active");
  const count = (n) => n.toLocaleString("en");
  byId("count").textContent = `${count(rows.length)} of ${count(data.rows.length)} items. Click one to see it, or a heading to sort.`;
  if (rows.length) choose(rows[0]);
}

function step(event) {
  if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
  event.preventDefault();
  const current = table.getRow(chosen);
  const next = event.key === "ArrowDown" ? current.getNextRow() : current.getPrevRow();
  if (!next) return;
  choose(next);
  table.scrollToRow(next, "nearest", false);
}

table.on("rowClick", (_, row) => choose(row));
table.on("tableBuilt", () => {
  byId("ordering").hidden = !data.headers.includes("order_quantity");
  byId("search").addEventListener("input", filter);
  byId("only-orders").addEventListener("change", filter);
  byId("items").addEventListener("keydown", step);
  window.addEventListener("resize", draw);
  filter();
});
