export { parseQuantity } from "../../crds/quantity.ts";
