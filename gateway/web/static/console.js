// Every page works without this. It refreshes live parts, and gives the search box a key.
"use strict";

async function refresh() {
  const region = document.querySelector("[data-live]");
  if (!region) return;
  if (!document.hidden) {
    const lost = document.getElementById("lost");
    try {
      const answer = await fetch(location.href, { headers: { "X-Refresh": "1" } });
      if (answer.redirected) return location.reload();
      if (!answer.ok) throw new Error(answer.statusText);
      const page = new DOMParser().parseFromString(await answer.text(), "text/html");
      const fresh = page.getElementById(region.id);
      if (!fresh) return location.reload();
      if (getSelection().isCollapsed) replace(region, fresh);
      lost.hidden = true;
    } catch {
      lost.hidden = false;
    }
  }
  schedule();
}

// Keeps the keyboard's place, and whatever was opened.
function replace(region, fresh) {
  const stops = "a, button, summary, [tabindex]";
  const before = [...region.querySelectorAll(stops)];
  const place = before.indexOf(document.activeElement);
  for (const open of region.querySelectorAll("details[id][open]")) {
    fresh.querySelector(`#${open.id}`)?.setAttribute("open", "");
  }
  if (fresh.isEqualNode(region)) return;
  region.replaceWith(fresh);
  if (place >= 0) fresh.querySelectorAll(stops)[place]?.focus({ preventScroll: true });
}

function schedule() {
  const region = document.querySelector("[data-live]");
  if (region) setTimeout(refresh, 1000 * region.dataset.live);
}

document.addEventListener("keydown", (event) => {
  const search = document.getElementById("search");
  if (event.key === "/" && search && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    search.select();
  }
});

document.querySelector("[aria-invalid=true], .banner.bad[tabindex]")?.focus();
document.querySelector("nav.main [aria-current]")?.scrollIntoView({ inline: "center", block: "nearest" });
schedule();
