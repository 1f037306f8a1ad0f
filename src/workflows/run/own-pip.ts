import type { Layout } from "../../environment/layout";
import { baseOf } from "../../interpreters/obtain";
import { findCommand, isFile } from "../../locate/host";
import type { Settings } from "../../requirements/settings";
import { addSharedPipOffline } from "../../sync/pip";
import type { Context } from "../../system/context";
import { openSession } from "../session";

/** Gives a venv that was made without pip the shared one, so that `pip` never means another Python's. */
export async function ensurePip(context: Context, layout: Layout, settings: Settings): Promise<void> {
  const { host, ui, inputs } = context;
  if (findCommand(host, "pip", [layout.scripts]) || isFile(host, `${layout.sitePackages}/pip/__main__.py`)) return;
  await addSharedPipOffline(await openSession(context, settings, baseOf(host, layout.interpreter)), layout);
  ui.detail(`Gave ${layout.prefix} the shared pip`);
  inputs.volatile = true;
}
