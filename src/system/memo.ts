/** The map's value for the key, made on first use. With promises as values, concurrent callers share one piece of work. */
export function memo<K, V>(
  map: Pick<Map<K, V>, "has" | "get"> & { set(key: K, value: V): unknown },
  key: K,
  make: () => V,
): V {
  const known = map.get(key);
  if (known !== undefined || map.has(key)) return known as V;
  const made = make();
  map.set(key, made);
  return made;
}

/** Makes the value when it is first asked for. */
export function once<V>(make: () => V): () => V {
  let made: [V] | undefined;
  return () => {
    made ??= [make()];
    return made[0];
  };
}
