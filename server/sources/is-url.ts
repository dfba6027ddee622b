/** A scheme has two letters or more, since `C://` is a path. */
export function isUrl(location: string): boolean {
  return /^[a-z][\w+.-]+:\/\//i.test(location);
}
