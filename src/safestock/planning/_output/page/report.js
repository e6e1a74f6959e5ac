// The table of items, and the chosen item's chart. Users' text only ever goes into textContent.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const BLUE = "#1f6fb2", ORANGE = "#c8641b", GREY = "#6b7280";
const FLAGGED = 1; // the last urgency that is coloured
const PAGE_ROWS = 10; // leaves the chosen item's chart on the same screen
const labels = data.headers.map((header) => header.replaceAll("_", " "));
const cellOf = (item, header) => data.rows[item][data.headers.indexOf(header)] ?? "";
const numbers = (text) => text.split(",").map((part) => (part === "" ? null : Number(part)));
const toNumber = (cell) => (cell === "" ? null : Number(cell.replace(/[,%]/g, "")));
const levels = numbers(data.levels);
const texts = data.rows.map((row) => row.filter((_, index) => !data.numeric[index]).join("\n").toLowerCase());
let table = null;
let chosen = null;
let chart = null;

function element(tag, text) {
  const node = document.createElement(tag);
  node.textContent = text;
  return node;
}

// The table's rows are the items' numbers; their cells are looked up as they are needed.
function column(header, index) {
  const numeric = data.numeric[index];
  return {
    title: labels[index],
    className: numeric ? `${header} figure` : header,
    type: numeric ? "num" : "string",
    orderSequence: numeric ? ["desc", "asc", ""] : ["asc", "desc", ""],
    data: null,
    render: (_, purpose, { item }) => {
      const cell = data.rows[item][index];
      if (purpose === "display") return element("span", cell);
      if (purpose === "filter") return ""; // the library would parse it as HTML; `texts` is searched
      return numeric ? (toNumber(cell) ?? "") : cell;
    },
  };
}

function colour(row, { item }) {
  row.classList.toggle("flagged", data.urgency[item] <= FLAGGED);
  row.classList.toggle("chosen", item === chosen);
}

function choose({ item }) {
  chosen = item;
  table.rows({ page: "current" }).every(function () {
    colour(this.node(), this.data());
  });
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

const listed = () => table.rows({ search: "applied" }).data().toArray();

function filter() {
  const words = byId("search").value.toLowerCase().split(/\s+/);
  const onlyOrders = byId("only-orders").checked;
  const matches = (_, { item }) =>
    words.every((word) => texts[item].includes(word)) &&
    (!onlyOrders || toNumber(cellOf(item, "order_quantity")) > 0);
  table.search.fixed("wanted", matches).draw();
  const rows = listed();
  const count = (n) => n.toLocaleString("en");
  byId("count").textContent = `${count(rows.length)} of ${count(data.rows.length)} items. Click one to see it, or a heading to sort.`;
  if (rows.length) choose(rows[0]);
}

function step(event) {
  if (event.key !== "ArrowDown" && event.key !== "ArrowUp") return;
  event.preventDefault();
  const rows = listed();
  const next = rows.findIndex(({ item }) => item === chosen) + (event.key === "ArrowDown" ? 1 : -1);
  if (!rows[next]) return;
  table.page(Math.floor(next / PAGE_ROWS)).draw("page");
  choose(rows[next]);
}

async function start() {
  // The library is a module, and a module can be imported only from an address.
  const source = new Blob([JSON.parse(byId("table-library").textContent)], { type: "text/javascript" });
  const { jQuery } = await import(URL.createObjectURL(source));
  table = jQuery("#items table").DataTable({
    data: data.order.map((item) => ({ item })),
    columns: data.headers.map(column).filter((_, index) => data.inTable[index]),
    order: [],
    autoWidth: false,
    pageLength: PAGE_ROWS,
    layout: { topStart: null, topEnd: null, bottomStart: null, bottomEnd: data.rows.length > PAGE_ROWS ? "paging" : null },
    language: { zeroRecords: "No item matches." },
    rowCallback: colour,
  });
  table.on("click", "tbody tr", (event) => {
    const row = table.row(event.currentTarget).data();
    if (row) choose(row);
  });
  byId("ordering").hidden = !data.headers.includes("order_quantity");
  byId("search").addEventListener("input", filter);
  byId("only-orders").addEventListener("change", filter);
  byId("items").addEventListener("keydown", step);
  window.addEventListener("resize", draw);
  filter();
}

start();
