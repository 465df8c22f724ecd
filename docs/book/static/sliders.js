// A slider swaps its figure for a frame that was drawn when the book was built.
document.addEventListener("input", ({ target }) => {
  const panel = target.closest(".sliders");
  if (!panel) return;
  const sliders = [...panel.querySelectorAll("input")];
  for (const slider of sliders) {
    if (slider !== target && "oneAtATime" in panel.dataset) slider.value = slider.defaultValue;
    const label = JSON.parse(slider.dataset.labels)[slider.value];
    slider.nextElementSibling.value = label;
    slider.ariaValueText = label;
  }
  const image = panel.parentElement.querySelector("img");
  image.src = image.parentElement.href = `${panel.dataset.frames}/${sliders.map((each) => each.value).join("-")}.png`;
});
