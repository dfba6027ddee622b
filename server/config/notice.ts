/** One line for the user: what was done, guessed or changed, or a warning about it. */
export interface Notice {
  level: 'info' | 'warn';
  text: string;
}

export type NoticeSink = (notice: Notice) => void;

export function info(text: string): Notice {
  return { level: 'info', text };
}

export function warning(text: string): Notice {
  return { level: 'warn', text };
}

/** A notice where only text can be shown. */
export function noticeLine({ level, text }: Notice): string {
  return level === 'warn' ? `Warning: ${text}` : text;
}
