// Joins the parts of the page to the service.

import { offerCalibration } from "./calibration.js";
import { Control } from "./control.js";
import { HeadMap } from "./head_map.js";
import { Link } from "./link.js";
import { Practice } from "./practice.js";
import { Signal } from "./signal.js";
import { offerSources } from "./sources.js";
import { Ssvep } from "./ssvep.js";
import { State } from "./state.js";
import { Toolbar } from "./toolbar.js";

const state = new State();
const signal = new Signal();
const headMap = new HeadMap();
const control = new Control();
const practice = new Practice();
const toolbar = new Toolbar();
const ssvep = new Ssvep();
offerSources();
offerCalibration();
for (const button of document.querySelectorAll("[data-closes]")) {
  button.onclick = () => button.closest("dialog").close();
}

new Link({
  status(status) {
    for (const part of [state, headMap, control, practice, toolbar, ssvep]) part.setStatus(status);
  },
  unreachable(name, reason) {
    state.setUnreachable(name, reason);
    headMap.setStatus({});
    control.setStatus(null);
    ssvep.stop();
  },
  signalOpened: () => signal.reopened(),
  stream: (stream) => signal.setStream(stream),
  block(block) {
    signal.addBlock(block);
    state.sawBlock();
  },
  event(event) {
    for (const part of [signal, control, practice, ssvep]) part.addEvent(event);
  },
}).run();
