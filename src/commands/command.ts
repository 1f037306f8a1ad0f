import type { Context } from "../system/context";
import type { Flags } from "./parse";

/** A subcommand. It returns its exit status, or nothing for 0. */
export type Run = (context: Context, args: string[], flags: Flags) => Promise<number> | Promise<void>;
