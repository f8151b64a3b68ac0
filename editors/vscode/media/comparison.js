// Runs inside the comparison view: turns a click on a strategy's button into a message.
const editor = acquireVsCodeApi();
const buttons = [...document.querySelectorAll("button[data-strategy]")];

for (const button of buttons) {
  button.addEventListener("click", () => editor.postMessage(button.dataset.strategy));
}

// The extension answers with the strategy that is now in use.
window.addEventListener("message", ({ data: strategy }) => {
  for (const button of buttons) {
    button.disabled = button.dataset.strategy === strategy;
    button.textContent = button.disabled ? "In use" : "Adopt";
  }
});
editor.postMessage(null);
