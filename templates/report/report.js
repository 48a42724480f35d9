"use strict";
// A delivery's text enters the page only as text nodes.
const PAGE_SIZE = 100;
const WHOLE_ROW_BYTES = 48;
const BYTES_AROUND = 16;
const MOST_LANES = 6;
const LANE_HEIGHT = 28;

const byId = (id) => document.getElementById(id);
const all = (selector) => [...document.querySelectorAll(selector)];
const number = (value) => value.toLocaleString("en");

const { values, findings: rows, rules } = JSON.parse(byId("data").textContent);
const findings = rows.map((row) => {
  const [rule, severity, path, message, hint, source, map] = row.slice(0, 7).map((i) => values[i]);
  const [line, column, length] = row.slice(7);
  return { rule, severity, path, message, hint, source, map, line, column, length };
});
const view = { severity: "", rule: "", page: 0, matches: findings };

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

function filterButton(className, text, title, choose) {
  return Object.assign(element("button", className, text), { title, onclick: choose });
}

function sourceLines({ source, line, column, length }) {
  const digits = String(source.at(-1)[0]).length;
  // A fault far along a table's row must not be out of sight.
  const skipped = column > 100 ? column - 50 : 0;
  const lines = source.map(([own, stored]) => {
    const text = values[stored].slice(skipped);
    const gutter = element("i", "", String(own).padStart(digits) + (skipped ? " \u2026" : ""));
    if (own !== line || !column) return element("div", own === line ? "at" : "", gutter, text);
    const start = column - 1 - skipped;
    const end = start + Math.max(length, 1);
    const mark = element("mark", "", text.slice(start, end) || " ");
    return element("div", "at", gutter, text.slice(0, start).padEnd(start), mark, text.slice(end));
  });
  return element("div", "source", ...lines);
}

// Ranges count from 0 and leave out their end; what is shown counts from 1, as START_BYTE does.
const byteRange = (start, end) => (end - start > 1 ? `${start + 1}\u2013${end}` : `${end}`);

function stretchShown(extent, [start, end]) {
  if (extent <= WHOLE_ROW_BYTES) return [0, extent];
  const margin = Math.max(BYTES_AROUND, Math.ceil((end - start) / 2));
  const from = Math.max(start - margin, 0);
  return [from, Math.min(Math.max(end + margin, from + 2 * BYTES_AROUND), extent)];
}

function placed(box, start, end, [from, to]) {
  const share = (byte) => (100 * (Math.min(Math.max(byte, from), to) - from)) / (to - from);
  box.style.left = `${share(start)}%`;
  if (end > start) box.style.width = `${share(end) - share(start)}%`;
  return box;
}

function memberLanes(members, stretch) {
  const lanes = element("div", "lanes");
  const laneEnds = [];
  for (const [name, start, end] of members) {
    if (end <= stretch[0] || start >= stretch[1]) continue;
    let lane = laneEnds.findIndex((taken) => taken <= start);
    if (lane < 0) lane = Math.min(laneEnds.length, MOST_LANES - 1);
    laneEnds[lane] = end;
    const box = placed(element("div", "member", name), start, end, stretch);
    box.title = `${name}: ${byteRange(start, end)}`;
    box.style.top = `${6 + lane * LANE_HEIGHT}px`;
    lanes.append(box);
  }
  lanes.style.height = `${8 + Math.max(laneEnds.length, 1) * LANE_HEIGHT}px`;
  return lanes;
}

function ruler(members, fault, stretch) {
  const [from, to] = stretch;
  const room = (to - from) * (String(to).length + 1) * 0.024;
  const ticks = [];
  for (const byte of [fault[0], from, fault[1], ...members.map((member) => member[1])]) {
    const fits = byte >= from && (byte === fault[0] || byte + room <= to);
    if (fits && ticks.every((other) => Math.abs(other - byte) >= room)) ticks.push(byte);
  }
  const labels = ticks.map((byte) => placed(element("span", "", byte + 1), byte, byte, stretch));
  return element("div", "ruler", ...labels);
}

function byteMap([size, members, fault]) {
  const [start, end] = fault;
  const extent = Math.max(size, end, 1);
  const stretch = stretchShown(extent, fault);
  const lanes = memberLanes(members, stretch);
  lanes.append(placed(element("div", "fault"), start, end, stretch));
  if (size < extent) lanes.append(placed(element("div", "row-end"), size, size, stretch));
  const claims = members.filter((member) => member[1] < end && member[2] > start).length;
  const kind = start >= size ? "Past the end" : claims > 1 ? "Overlap" : claims ? "At fault" : "Gap";
  const figure = element("figure", "map", lanes, ruler(members, fault, stretch));
  let caption = `${kind}: byte${end - start > 1 ? "s" : ""} ${byteRange(start, end)}`;
  caption += start >= size ? `, where there are only ${number(size)}.` : ` of ${number(size)}.`;
  if (stretch[1] - stretch[0] < extent) {
    figure.append(element("div", "whole", placed(element("div"), ...stretch, [0, extent])));
    caption += ` The map shows bytes ${byteRange(...stretch)}.`;
  }
  figure.append(element("figcaption", "", caption));
  return figure;
}

const placeOf = ({ path, line, column }) => [path, line, column].filter(Boolean).join(":");

function card(finding) {
  const { rule, severity, path } = finding;
  const [explanation, reference] = rules[rule];
  const heading = element(
    "div",
    "heading",
    element("span", "severity", severity),
    filterButton("rule", rule, "Show this rule only", () => filter({ rule })),
    filterButton("place", placeOf(finding), "Show this file only", () => filter({}, path)),
  );
  const article = element("article", severity, heading, element("h3", "", finding.message));
  if (finding.source.length) article.append(sourceLines(finding));
  if (finding.map) article.append(byteMap(finding.map));
  if (finding.hint) article.append(element("p", "hint", finding.hint));
  const about = [...explanation.split("\n\n"), reference].filter(Boolean);
  const summary = element("summary", "", "About this rule");
  article.append(element("details", "", summary, ...about.map((text) => element("p", "", text))));
  return article;
}

function searchText(finding) {
  const { rule, message, hint, source, line } = finding;
  const own = source.find(([at]) => at === line);
  return [placeOf(finding), rule, message, hint, own ? values[own[1]] : ""].join(" ").toLowerCase();
}

function filter(choices, text = byId("search").value) {
  const { severity, rule } = Object.assign(view, choices);
  if (byId("search").value !== text) byId("search").value = text;
  const words = text.toLowerCase().split(/\s+/).filter(Boolean);
  view.matches = findings.filter(
    (finding) =>
      (!severity || finding.severity === severity) &&
      (!rule || finding.rule === rule) &&
      words.every((word) => (finding.text ??= searchText(finding)).includes(word)),
  );
  for (const button of all("[data-severity]")) {
    button.setAttribute("aria-pressed", isChosen(button.dataset));
  }
  byId("clear").hidden = !(severity || rule || words.length);
  const total = `${number(findings.length)} finding${findings.length === 1 ? "" : "s"}`;
  byId("status").textContent = byId("clear").hidden
    ? total
    : `${number(view.matches.length)} of ${total}`;
  showPage(0);
}

function isChosen({ rule, severity }) {
  const isOwnSeverity = view.severity === severity;
  return rule ? view.rule === rule && (isOwnSeverity || !view.severity) : isOwnSeverity && !view.rule;
}

function showPage(page) {
  const pages = Math.ceil(view.matches.length / PAGE_SIZE);
  const cards = view.matches.slice(page * PAGE_SIZE, (page + 1) * PAGE_SIZE).map(card);
  if (!cards.length) cards.push(element("p", "empty", "No finding matches these filters."));
  view.page = page;
  byId("findings").replaceChildren(...cards);
  byId("page").textContent = `Page ${number(page + 1)} of ${number(pages)}`;
  byId("pager").hidden = pages < 2;
  byId("previous").disabled = page === 0;
  byId("next").disabled = page + 1 >= pages;
  const main = document.querySelector("main");
  if (main.getBoundingClientRect().top < 0) main.scrollIntoView();
}

for (const button of all("[data-severity]")) {
  const { rule = "", severity } = button.dataset;
  button.onclick = () =>
    filter(isChosen(button.dataset) ? { rule: "", severity: "" } : { rule, severity });
}
byId("search").oninput = () => filter({});
byId("clear").onclick = () => filter({ rule: "", severity: "" }, "");
byId("previous").onclick = () => showPage(view.page - 1);
byId("next").onclick = () => showPage(view.page + 1);
byId("tools").hidden = false;
filter({});
