// Talking to the service. Addresses are relative, so the page also works under a proxy's prefix.
import { byId } from "./dom.js";

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

let login = null;

function askForToken() {
  login ??= new Promise((resolve) => {
    byId("login-problem").hidden = !sessionStorage.getItem("token");
    byId("token").value = "";
    byId("login").showModal();
    byId("login").onclose = () => {
      if (byId("token").validity.valid) sessionStorage.setItem("token", byId("token").value.trim());
      login = null;
      resolve();
    };
  });
  return login;
}

export class Refusal extends Error {
  constructor({ error, message }) {
    super(message);
    this.reason = error;
  }
}

// `patience` is in milliseconds: a service that hangs must look offline, not calm.
export async function request(path, query = {}, { patience, ...options } = {}) {
  for (;;) {
    const token = sessionStorage.getItem("token");
    const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
    const signal = patience ? AbortSignal.timeout(patience) : null;
    const response = await fetch(`${path}?${new URLSearchParams(query)}`, { ...options, headers, signal });
    if (response.ok || response.status === 304) return response;
    if (response.status !== 401) throw new Refusal(await response.json());
    if (token === sessionStorage.getItem("token")) await askForToken();
  }
}

export const getJson = async (path, query) => (await request(path, query, { patience: 10000 })).json();

export async function postJson(path, query, value) {
  const headers = { "Content-Type": "application/json" };
  return (await request(path, query, { method: "POST", headers, body: JSON.stringify(value) })).json();
}

// EventSource cannot send a token, so the stream is read by hand.
export async function followAlerts(network, recent, onAlerts) {
  const headers = {};
  for (;;) {
    try {
      const response = await request("v1/alerts", { network, recent }, { headers });
      const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
      let unfinished = "";
      for (let chunk; !(chunk = await reader.read()).done; ) {
        const messages = (unfinished + chunk.value).split("\n\n");
        unfinished = messages.pop();
        const alerts = messages.map((message) => /^id: (.*)\ndata: (.*)$/.exec(message)).filter(Boolean);
        if (!alerts.length) continue;
        headers["Last-Event-ID"] = alerts.at(-1)[1];
        onAlerts(alerts.map((match) => JSON.parse(match[2])));
      }
    } catch (error) {
      // The status poll tells the user of an outage; here it is enough to try again.
      if (!(error instanceof Refusal || error instanceof TypeError)) throw error;
    }
    await pause(1000);
  }
}
