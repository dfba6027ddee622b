interface PositionChain {
  /** The position of the chain's latest word, and of its first. */
  position: number;
  first: number;
  /** How many places its words are moved, in all. */
  moves: number;
}

/**
 * The chains of positions, one for each word of a phrase, that hold the phrase within `slop` moves. `positions`
 * has each word's in ascending order, and `offsets` its place in the phrase. No two begin or end at one place.
 */
export function findPhrases(
  positions: readonly ArrayLike<number>[],
  offsets: ArrayLike<number>,
  slop: number,
): Pick<PositionChain, 'first' | 'position'>[] {
  const words = positions
    .map((at, i) => ({ at, offset: offsets[i] as number }))
    .sort((a, b) => a.offset - b.offset);
  let chains = Array.from(
    words[0]?.at ?? [],
    (position): PositionChain => ({ position, first: position, moves: 0 }),
  );
  for (const [i, { at, offset }] of words.slice(1).entries())
    chains = extended(chains, at, offset - (words[i]?.offset ?? 0), slop);
  return [...new Map(chains.map((chain) => [chain.first, chain])).values()];
}

function extended(
  chains: readonly PositionChain[],
  positions: ArrayLike<number>,
  step: number,
  slop: number,
): PositionChain[] {
  const longer: PositionChain[] = [];
  for (let i = 0, nearest = 0; i < positions.length; i++) {
    const position = positions[i] as number;
    const wanted = position - step;
    while ((chains[nearest]?.position ?? wanted) < wanted - slop) nearest++;
    let best: PositionChain | undefined;
    for (let j = nearest, chain = chains[j]; chain && chain.position <= wanted + slop; chain = chains[++j]) {
      const moves = chain.moves + Math.abs(chain.position - wanted);
      if (chain.position !== position && moves <= slop && moves < (best?.moves ?? slop + 1))
        best = { position, first: chain.first, moves };
    }
    if (best) longer.push(best);
  }
  return longer;
}
