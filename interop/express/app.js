// The quick start of express-openid-connect, and the store that back-channel logout needs.
// The SDK reads ISSUER_BASE_URL, BASE_URL, CLIENT_ID and SECRET itself.
const fs = require("node:fs/promises");
const path = require("node:path");
const express = require("express");
const { auth, requiresAuth } = require("express-openid-connect");

// Sessions are cookies, which outlive a restart, so the logouts must too. The folder STORE stands for a database.
const file = (key) => path.join(process.env.STORE, encodeURIComponent(key));
const store = {
  get: async (key) => fs.readFile(file(key), "utf8").then(JSON.parse, () => undefined),
  set: async (key, value) => {
    const draft = file(crypto.randomUUID());
    await fs.writeFile(draft, JSON.stringify(value));
    await fs.rename(draft, file(key));
  },
  destroy: async (key) => fs.rm(file(key), { force: true }),
};

const app = express();
app.use(auth({ authRequired: false, auth0Logout: true, enableTelemetry: false, backchannelLogout: { store } }));
app.get("/", (request, response) => response.send(request.oidc.isAuthenticated() ? "Logged in" : "Logged out"));
app.get("/profile", requiresAuth(), (request, response) => response.json(request.oidc.user));
app.listen(process.env.PORT, "127.0.0.1");
