// Open each notebook at the cell that was last selected. JupyterLab keeps only which are open.
(() => {
  async function keepPlaces(app) {
    // A workspace of its own is a file in the workbook's folder, whatever the browser or port.
    const { workspaces } = app.serviceManager;
    const places = await workspaces.fetch("places").catch(() => ({ data: {} }));
    const save = () => workspaces.save("places", { data: places.data, metadata: { id: "places" } });
    const seen = new WeakSet();
    let timer;

    async function follow() {
      const panel = app.shell.currentWidget;
      if (!panel?.content?.activeCellChanged || seen.has(panel)) return;
      seen.add(panel);
      await Promise.all([panel.context.ready, panel.revealed]);
      const place = places.data[panel.context.path];
      if (place && panel.content.activeCellIndex <= 0) {
        await panel.content.setFragment(`#cell-id=${encodeURIComponent(place)}`);
      }
      panel.content.activeCellChanged.connect((_, cell) => {
        if (!cell?.model || panel.isDisposed) return;
        places.data[panel.context.path] = cell.model.id;
        clearTimeout(timer);
        timer = setTimeout(save, 300);
      });
    }

    await app.restored;
    app.shell.currentChanged.connect(follow);
    follow();
  }

  // JupyterLab loads an extension through these two calls, so this one needs no build.
  const plugin = { id: "hoggfit-place", autoStart: true, activate: (app) => void keepPlaces(app) };
  (window._JUPYTERLAB ??= {})["hoggfit-place"] = {
    init: () => {},
    get: async () => () => ({ __esModule: true, default: plugin }),
  };
})();
