// The form that stands before the console while the API wants a token.

import { h } from "../lib/dom.js";
import { causeOf } from "../lib/refresh.js";
import { signIn } from "../plant/session.js";
import { connect } from "../plant/stream.js";
import { callout, field, form, input } from "./widgets.js";

const state = { token: "", problem: "" };

async function submit() {
  try {
    await signIn(state.token.trim());
    Object.assign(state, { token: "", problem: "" });
    await connect();
  } catch (error) {
    state.problem = causeOf(error);
  }
}

export const signInForm = () =>
  form(submit,
    h("img", { src: "icon.svg", alt: "", width: 44, height: 44 }),
    h("h1", null, "Sign in to Fleettwin"),
    field("Access token", input(state, "token", {
      type: "password", required: true, autofocus: true, autocomplete: "current-password",
    })),
    state.problem && callout(state.problem, "fault"),
    h("button.primary", null, "Sign in"));
