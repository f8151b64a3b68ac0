// Takes the pictures in docs/images: node tests/editors/screenshots.mjs [FOLDER] [THEME]

import path from "node:path";
import { repository } from "./support.mjs";
import { Workbench, missingTool } from "./workbench.mjs";

if (missingTool) {
  throw new Error(missingTool);
}
const [folder = path.join(repository, "docs", "images"), theme = "Dark Modern"] = process.argv.slice(2);
const workbench = new Workbench({
  "workbench.colorTheme": theme,
  "workbench.activityBar.location": "hidden",
  "breadcrumbs.enabled": false,
  "editor.stickyScroll.enabled": false,
  "editor.occurrencesHighlight": "off",
  "editor.lightbulb.enabled": "off",
  "editor.hover.above": false,
});

async function shoot(name, clip) {
  await workbench.page.mouse.move(0, 735);
  // Lets fading and the blinking cursor come to rest.
  await workbench.page.waitForTimeout(1000);
  await workbench.page.screenshot({ path: path.join(folder, `${name}.png`), clip });
}

try {
  await workbench.start({ viewport: { width: 820, height: 740 }, deviceScaleFactor: 1.5 });
  const { page } = workbench;
  await workbench.run("View: Toggle Primary Side Bar Visibility");
  await workbench.lens("proved").waitFor();
  const top = (await page.locator(".editor-group-container").boundingBox()).y;
  const editor = (height) => ({ x: 0, y: top, width: 820, height });

  await workbench.code("0 ≤ i ≤ 16").waitFor();
  await shoot("hints", editor(636));
  await workbench.hover(7, 6, "Loop invariant");
  await shoot("hover", editor(332));
  await page.keyboard.press("Escape");

  await workbench.moveTo(7, 24);
  await page.keyboard.type("=");
  await workbench.lens("alarm").waitFor();
  await workbench.hover(8, 17, "16 elements");
  await shoot("alarm", editor(370));
  await page.keyboard.press("Escape");

  await workbench.moveTo(15, 9);
  await workbench.run("Loophead: Switch Strategy");
  await workbench.choice("proved").waitFor();
  await shoot("picker", { x: 0, y: 0, width: 820, height: 480 });
  await page.keyboard.press("Escape");

  await page.setViewportSize({ width: 1100, height: 1100 });
  await workbench.moveTo(15, 9);
  await workbench.run("Loophead: Compare Strategies");
  await workbench.comparison().locator("button", { hasText: "In use" }).first().waitFor();
  await shoot("comparison", { x: 0, y: top, width: 1100, height: 870 });
} finally {
  await workbench.stop();
}
