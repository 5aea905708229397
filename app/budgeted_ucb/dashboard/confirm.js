// Asks before something that cannot be undone.

import { change, devicePath } from "./api.js";
import { clone } from "./dom.js";

// The dialog stays open until `act` succeeds, so that a refusal is read where it was asked for.
export function confirmThen({ question, consequence, verb }, act) {
  const [content, parts] = clone("confirmation");
  parts.question.textContent = question;
  parts.consequence.textContent = consequence;
  parts.proceed.textContent = verb;
  parts.dialog.addEventListener("close", () => parts.dialog.remove());
  parts.cancel.addEventListener("click", () => parts.dialog.close());
  parts.proceed.addEventListener("click", async () => {
    parts.proceed.disabled = true;
    try {
      await act();
      parts.dialog.close();
    } catch (error) {
      parts.failure.textContent = error.message;
      parts.proceed.disabled = false;
      parts.cancel.focus();
    }
  });
  // Inside `main`, so that it goes when the view does.
  document.querySelector("main").append(content);
  parts.dialog.showModal();
}

export function confirmDelete(id, name, then) {
  const consequence = "Its settings, its log, its history and what it learned are removed for good.";
  confirmThen({ question: `Delete ${name}?`, consequence, verb: "Delete" }, () => change("DELETE", devicePath(id)).then(then));
}
