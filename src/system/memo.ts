/** The map's value for the key, made on first use. With promises as values, concurrent callers share one piece of work. */
export function memo<K, V>(map: Map<K, V>, key: K, make: () => V): V {
  if (!map.has(key)) map.set(key, make());
  return map.get(key) as V;
}

/** Makes the value when it is first asked for. */
export function once<V>(make: () => V): () => V {
  let made: [V] | undefined;
  return () => {
    made ??= [make()];
    return made[0];
  };
}

/** Lets at most `size` tasks run at once; the others wait their turn. */
export function limiter(size: number): <T>(task: () => Promise<T>) => Promise<T> {
  let running = 0;
  const waiting: (() => void)[] = [];
  return async (task) => {
    if (running < size) running++;
    else await new Promise<void>((resolve) => waiting.push(resolve));
    try {
      return await task();
    } finally {
      const next = waiting.shift();
      if (next) next();
      else running--;
    }
  };
}
