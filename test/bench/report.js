function quantile(values, share) {
  const sorted = values.toSorted((a, b) => a - b);
  const at = (sorted.length - 1) * share;
  return sorted[Math.floor(at)] + (sorted[Math.ceil(at)] - sorted[Math.floor(at)]) * (at % 1);
}

export const median = (values) => quantile(values, 0.5);

const show = (cell) =>
  typeof cell === 'number' ? Number(cell.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 3 }) : cell;

export function table(title, header, rows) {
  const lines = [header, header.map(() => '---'), ...rows].map((cells) => `| ${cells.map(show).join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}

/** Runs each entry once a round, starting a place later each time, and gives each entry's results. */
export async function interleaved(entries, rounds, run) {
  const results = entries.map(() => []);
  for (let round = 0; round < rounds; round++) {
    for (let step = 0; step < entries.length; step++) {
      const index = (round + step) % entries.length;
      results[index].push(await run(entries[index]));
    }
  }
  return results;
}

export const column = (results, key) => results.map((result) => result[key]);

/**
 * The median of the rounds' ratios, and in brackets their quartiles, which show the noise. Results of one round are
 * close in time, so their ratio is steadier than the ratio of the medians.
 */
export function ratio(over, under) {
  if (over === under) return '';
  const ratios = over.map((value, round) => value / under[round]);
  const [low, middle, high] = [0.25, 0.5, 0.75].map((share) => quantile(ratios, share));
  const digits = middle < 0.1 ? 3 : middle < 10 ? 2 : 1;
  return `${middle.toFixed(digits)} (${low.toFixed(digits)} to ${high.toFixed(digits)})`;
}
