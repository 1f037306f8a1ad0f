import { WINDOWS } from "./node-host";

/** The native front that started the engine, if one did. */
export const NATIVE_FRONT = process.env.PYLAUNCH_FRONT;
// Our own children must not inherit it.
delete process.env.PYLAUNCH_FRONT;

/** Whether it can be handed a batch of system calls. Windows' C file has no such call. */
export const TAKES_BATCHES = !!NATIVE_FRONT && !WINDOWS;
