"use strict";
// Draws a finding's source lines and its map of bytes. A delivery's text enters only as text nodes.
const MOST_LANES = 6;
const LANE_HEIGHT = 28;

const number = (value) => value.toLocaleString("en");

function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

// The marked bytes stay in sight, however narrow the window is or becomes.
const markKeeper = new ResizeObserver((entries) => {
  for (const { target } of entries) {
    const mark = target.querySelector("mark");
    const end = mark.offsetLeft + Math.min(mark.offsetWidth, target.clientWidth / 2);
    target.scrollLeft = end + 40 > target.clientWidth ? end - (target.clientWidth * 2) / 3 : 0;
  }
});

function sourceLines({ source, line, column, length, skipped }) {
  const digits = String(source.at(-1)[0]).length;
  const lines = source.map(([own, text]) => {
    const gutter = element("i", "", String(own).padStart(digits) + (skipped ? " \u2026" : ""));
    if (own !== line || !column) return element("div", own === line ? "at" : "", gutter, text);
    const start = column - 1 - skipped;
    const end = start + Math.max(length, 1);
    const mark = element("mark", "", text.slice(start, end) || " ");
    return element("div", "at", gutter, text.slice(0, start).padEnd(start), mark, text.slice(end));
  });
  const box = element("div", "source", ...lines);
  if (column) markKeeper.observe(box);
  return box;
}

// Ranges count from 0 and leave out their end; what is shown counts from 1, as START_BYTE does.
const byteRange = (start, end) => (end - start > 1 ? `${start + 1}\u2013${end}` : `${end}`);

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

function byteMap([size, members, fault, stretch]) {
  const [start, end] = fault;
  const extent = Math.max(size, end, 1);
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

